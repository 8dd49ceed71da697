import { AbiCoder, keccak256, toBeHex, toQuantity } from 'ethers';
import { expect, it } from 'vitest';
import { scratch } from '../test/support/cli';
import { deploy } from '../test/support/contracts';
import { mineMany, strandMany } from '../test/support/crowd';
import { cli } from '../test/support/executable';
import { startGateway } from '../test/support/gateway';
import { startLongChain } from '../test/support/long-chain';
import { approved, ETHER, strand, useChain } from '../test/support/world';
import { madeUpStakes, withMadeUpRows } from './made-up-stakes';
import { figure, MEASURING_MEMORY, megabytesOf, timed } from './measure';

const w = useChain();

async function measured(upstream, args, dir = scratch()) {
  const { url, seen } = await startGateway(upstream);
  const { ms, result } = await timed(() =>
    cli(url, [...args, '--json'], { env: MEASURING_MEMORY, dir }),
  );
  const [calls, megabytes] = [seen.calls.length, megabytesOf(result)];
  return {
    ...result,
    ms,
    calls,
    megabytes,
    text: `${calls} calls, ${Math.round(ms)} ms, ${megabytes} MB`,
  };
}

/**
 * Its mistakes and its last 70 deposits are mined. The rest of its history is only in the index,
 * and in its balance.
 */
async function pool(transfers) {
  const chain = await startLongChain();
  const { admin, alice, bob, carol, minter, provider } = chain;
  const [token, other] = [
    await deploy(minter, 'TestERC20', 'STK', 18),
    await deploy(minter, 'TestERC20', 'OTH', 18),
  ];
  await chain.wait(1461);
  const holder = await deploy(admin, 'TallyingPool', token);
  const stakes = madeUpStakes(holder, token, transfers, (await chain.head()) + 1);
  await chain.wait(1400);
  const balanceSlot = keccak256(
    AbiCoder.defaultAbiCoder().encode(['address', 'uint256'], [holder.target, 0]),
  );
  await provider.send('anvil_setStorageAt', [token.target, balanceSlot, toBeHex(stakes.total, 32)]);
  await provider.send('anvil_setStorageAt', [
    holder.target,
    toQuantity(1),
    toBeHex(stakes.total, 32),
  ]);
  await strand(token, bob, holder, 11n * ETHER);
  await strand(other, carol, holder, 33n * ETHER);
  await approved(token, alice, holder, 70n * ETHER);
  await mineMany(chain, Array(70).fill([alice, holder, 'stake', ETHER]));
  await chain.wait(30);
  const { url } = await withMadeUpRows((await chain.endpoint('alchemy')).url, stakes);
  return { url, holder, other };
}

const stuckIn = ({ json }) =>
  json().contracts[0].holdings.map(({ stuck }) => BigInt(stuck) / ETHER);

it('a busy pool, through the transfers API', async () => {
  const times = [];
  for (const transfers of [10_000, 100_000]) {
    const [{ url, holder, other }, dir] = [await pool(transfers), scratch()];
    const whole = await measured(url, ['scan', holder], dir);
    expect([whole.code, stuckIn(whole).sort()]).toEqual([0, [11n, 33n]]);
    figure(`a pool of ${transfers} transfers`, whole.text, whole.calls, 1000);
    times.push(whole.ms);

    const one = await measured(url, ['scan', holder, '--token', other]);
    expect(stuckIn(one)).toEqual([33n]);
    figure(
      'the same, asked about its stray token',
      `${one.text}, exit code ${one.code}`,
      one.calls,
      200,
    );

    const planned = await measured(url, ['rescue', holder, '--refund', '--dry-run'], dir);
    expect(planned.json().steps).toHaveLength(2);
    figure('a dry run of it, from the cache', planned.text, planned.megabytes, 300);
  }
  figure('growth in time', (times[1] / times[0]).toFixed(1), times[1] / times[0], 12);
});

it('20,000 stray transfers', async () => {
  const [holder, dir] = [await deploy(w.admin, 'PlainHolder'), scratch()];
  const tokens = [await w.erc20('A'), await w.erc20('B')];
  for (const token of tokens) await strandMany(w, token, holder, 10_000, { inOneBlock: 200 });
  const { hash } = await strand(tokens[0], w.alice, holder, ETHER);

  const ticket = await measured(w.url, ['scan', '--tx', hash]);
  expect(ticket.json().transactions[0].transfers[0].returnable).toBe(true);
  figure('scan --tx among 20,000 strays', ticket.text, ticket.calls, 250);

  figure('their first audit', (await measured(w.url, ['audit', holder, '--accept'], dir)).text);
  await strand(tokens[1], w.bob, holder, ETHER);
  const audit = await measured(w.url, ['audit', holder], dir);
  expect(audit.json()).toMatchObject({ complete: true, findings: [{}] });
  figure('their second audit', audit.text, audit.calls, 250);
});
