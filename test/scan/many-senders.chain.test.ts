// A contract to which hundreds of people have sent something by mistake.
import { toQuantity } from 'ethers';
import { expect, it } from 'vitest';
import { mined, succeeded } from '../support/chain';
import { cli, ok, scratch } from '../support/cli';
import { deploy } from '../support/contracts';
import { strandMany } from '../support/crowd';
import { rpcError, startGateway } from '../support/gateway';
import { approved, ETHER, strand, useChain } from '../support/world';

const w = useChain();
const SENDERS = 220;

async function crowded(kind = 'PlainHolder') {
  const [holder, token] = [await deploy(w.admin, kind), await w.erc20()];
  const senders = await strandMany(w, token, holder, SENDERS);
  const { hash } = await strand(token, w.alice, holder, 7n * ETHER);
  return { holder, token, senders, hash };
}

async function counted(args, options) {
  const { url, seen } = await startGateway(w.url);
  const run = await cli(url, [...args, '--json'], options);
  const callsOf = (name) => seen.calls.filter(({ method }) => method === name).length;
  return {
    ...run,
    lookups: callsOf('eth_getTransactionByHash'),
    nonces: callsOf('eth_getTransactionCount'),
  };
}

it('answers a ticket without looking up the others, and calls only its own part stuck', async () => {
  const { holder, token, hash } = await crowded();

  const { code, json, lookups, nonces } = await counted(['scan', '--tx', hash]);

  expect([code, json().transactions[0].transfers[0].returnable]).toEqual([0, true]);
  expect(Math.max(lookups, nonces)).toBeLessThan(20);
  const [{ stuck, unclear, reason }] = json().contracts[0].holdings;
  expect(BigInt(stuck)).toBeLessThan(BigInt(unclear));
  expect(reason).toContain('not looked up');

  // A payment does rest on the others: any of them could be a deposit.
  const refund = await counted(['rescue', holder, '--refund', '--tx', hash, '--yes']);
  expect([await token.balanceOf(w.alice), refund.lookups > SENDERS]).toEqual([7n * ETHER, true]);
});

it('looks up all of them for a ticket where the contract can take deposits', async () => {
  const { holder, token, hash } = await crowded('SilentBank');
  await approved(token, w.bob, holder, ETHER);
  await mined(holder.connect(w.bob).deposit(token, w.bob, ETHER));

  const { json } = await counted(['scan', '--tx', hash]);

  expect(json().contracts[0].holdings).toMatchObject([{ owed: `${ETHER}`, stuck: '0' }]);
});

it('looks up none of them for a question about another token', async () => {
  const [{ holder }, other] = [await crowded(), await w.erc20()];
  await strand(other, w.bob, holder, 5n);

  const { code, json, lookups, nonces } = await counted(['scan', holder, '--token', other]);

  expect([code, json().contracts[0].holdings]).toMatchObject([0, [{ stuck: '5' }]]);
  expect(Math.max(lookups, nonces)).toBeLessThan(20);
});

it('vets each sender once for scans, and again before paying them', async () => {
  const [{ holder, token, hash }, dir] = [await crowded(), scratch()];
  await ok(w.url, ['scan', holder], { dir });
  await strand(token, w.bob, holder, ETHER);

  expect((await counted(['scan', holder], { dir })).nonces).toBeLessThan(5);

  await w.provider.send('anvil_setNonce', [w.alice.address, toQuantity(50_000)]);
  const { stdout, stderr } = await cli(
    w.url,
    ['rescue', holder, '--refund', '--tx', hash, '--yes'],
    { dir },
  );
  expect([await token.balanceOf(w.alice), stdout + stderr]).toEqual([
    0n,
    expect.stringContaining('exchange'),
  ]);
});

it('stops reading a flood of one token when it is asked about another', async () => {
  const [holder, busy, quiet] = [
    await deploy(w.admin, 'BusyPool'),
    await deploy(w.admin, 'BusyToken'),
    await w.erc20(),
  ];
  await strand(quiet, w.alice, holder, 5n);
  for (let done = 0; done < 60_000; done += 2000)
    await succeeded(
      holder.depositFor(busy, 2n ** 150n + BigInt(done), 2000, { gasLimit: 15_000_000 }),
    );
  await strand(quiet, w.bob, holder, 6n);
  const { url, seen } = await startGateway(w.url, {
    async answer(call, forward) {
      const { fromBlock, toBlock } = call.params?.[0] ?? {};
      const isWide = call.method === 'eth_getLogs' && !(Number(toBlock) - Number(fromBlock) < 2);
      return isWide && call.params[0].topics?.length > 1
        ? rpcError('ranges are limited to 2 blocks')
        : forward();
    },
  });

  const { json } = await cli(url, ['scan', holder, '--token', quiet, '--json']);

  expect(json().contracts[0].holdings).toMatchObject([{ stuck: '11' }]);
  const forInflows = seen.calls.filter(({ params }) =>
    params?.[0]?.topics?.[2]?.[0]?.endsWith(holder.target.slice(2).toLowerCase()),
  );
  expect(forInflows.at(-1).params[0].address).toEqual([quiet.target.toLowerCase()]);
});
