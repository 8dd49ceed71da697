import { Transaction } from 'ethers';
import { expect, it } from 'vitest';
import { cli, ok, scratch } from '../support/cli';
import { rpcError, startGateway } from '../support/gateway';
import { strandedFor } from '../support/refunds';
import { useChain } from '../support/world';

const w = useChain();
const ONE_IN_FLIGHT = 'in-flight transaction limit reached for delegated accounts';

/**
 * Turns away the broadcasts, counted from 1, for which `refuses` is true. `offered` has all of
 * them.
 */
async function poolThat(refuses, message) {
  const offered = [];
  const { url } = await startGateway(w.url, {
    answer({ method, params }, forward) {
      if (method !== 'eth_sendRawTransaction') return forward();
      offered.push(Transaction.from(params[0]));
      return refuses(offered.length) ? rpcError(message) : forward();
    },
  });
  return { url, offered };
}

it.each([ONE_IN_FLIGHT, 'gapped-nonce tx from delegated accounts'])(
  'offers the same transaction again after "%s"',
  async (message) => {
    const stranded = await strandedFor(w, 'DirectRescuer');
    const { url, offered } = await poolThat((nth) => nth === 2, message);
    await ok(url, stranded.args);

    await stranded.expectPaidOnce();
    expect(offered.map(({ hash }) => hash).slice(1, 3)).toEqual([offered[1].hash, offered[1].hash]);
  },
);

it('names the cause if the pool never catches up, and the same command pays the rest once', async () => {
  const stranded = await strandedFor(w, 'DirectRescuer');
  const { url } = await poolThat((nth) => nth > 1, ONE_IN_FLIGHT);
  const dir = scratch();
  const nonce = await w.nonce();
  const stopped = await cli(url, [...stranded.args, '--timeout', '1'], { dir });
  expect([stopped.code, stopped.stderr]).toEqual([
    1,
    expect.stringMatching(/EIP-7702[\s\S]*stuck-funds resume/),
  ]);

  await ok(w.url, stranded.args, { dir });
  await stranded.expectPaidOnce();
  expect(await w.nonce()).toBe(nonce + 3);
});

it('raises a fee that Besu finds to be below the base fee', async () => {
  const stranded = await strandedFor(w, 'DirectRescuer');
  const { url, offered } = await poolThat((nth) => nth === 1, 'Gas price below current base fee');
  await ok(url, stranded.args);

  await stranded.expectPaidOnce();
  expect(offered[1].nonce).toBe(offered[0].nonce);
  expect(offered[1].maxFeePerGas).toBeGreaterThan(offered[0].maxFeePerGas);
});
