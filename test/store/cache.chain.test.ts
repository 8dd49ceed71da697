import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { mined } from '../support/chain';
import { cli, scan, scratch, scratchFile } from '../support/cli';
import { deploy } from '../support/contracts';
import * as executable from '../support/executable';
import { rpcError, startGateway } from '../support/gateway';
import { strand, useChain } from '../support/world';

const w = useChain();
const rpc = (method, ...params) => w.provider.send(method, params);
/** What senders got of any other token takes one call, and is not kept. */
const isOtherAssets = ({ address, topics }) =>
  !address && topics[0].length === 1 && topics.length === 3;
const rangesOf = ({ calls }) =>
  calls
    .filter(
      ({ method, params }) =>
        method === 'eth_getLogs' && params[0].topics && !isOtherAssets(params[0]),
    )
    .map(({ params }) => Number(params[0].fromBlock));
const senders = (report, token) =>
  report.holding(token)?.senders.map(({ address, amount }) => [address, amount]);
const cacheOf = (dir, holder) =>
  join(dir, 'state/cache/31337', `${holder.target.toLowerCase()}.jsonl`);

it('reads only new blocks, and drops what a reorg or a reset took away', async () => {
  const reset = await rpc('evm_snapshot');
  const [vault, token, dir] = [await w.vault(), await w.erc20(), scratch()];
  await strand(token, w.alice, vault, 5n);
  const { block } = await scan(w.url, vault, [], { dir });
  const reorg = await rpc('evm_snapshot');
  await strand(token, w.bob, vault, 3n);
  const gateway = await startGateway(w.url);
  expect(senders(await scan(gateway.url, vault, [], { dir }), token)).toEqual([
    [w.alice.address, '5'],
    [w.bob.address, '3'],
  ]);
  expect(Math.min(...rangesOf(gateway.seen))).toBe(block + 1);

  await rpc('evm_revert', reorg);
  await strand(token, w.carol, vault, 3n);
  expect(senders(await scan(w.url, vault, [], { dir }), token)).toEqual([
    [w.alice.address, '5'],
    [w.carol.address, '3'],
  ]);

  await rpc('evm_revert', reset);
  const [again, same] = [await w.vault(), await w.erc20()];
  await strand(same, w.dave, again, 8n);
  expect([again.target, same.target]).toEqual([vault.target, token.target]);
  expect(senders(await scan(w.url, vault, [], { dir }), token)).toEqual([[w.dave.address, '8']]);

  writeFileSync(
    cacheOf(dir, vault),
    readFileSync(cacheOf(dir, vault), 'utf8').replace('"8"', '"9"'),
  );
  expect(senders(await scan(w.url, vault, [], { dir }), token)).toEqual([[w.dave.address, '8']]);
});

it('starts at the creation, and goes on from where it was killed', async () => {
  await rpc('anvil_mine', 300);
  const [vault, token, dir] = [await w.vault(), await w.erc20(), scratch()];
  const created = (await vault.deploymentTransaction().wait()).blockNumber;
  await strand(token, w.alice, vault, 5n);
  await rpc('anvil_mine', 900);
  const limited = (call, forward) =>
    call.method === 'eth_getLogs' && !(call.params[0].toBlock - call.params[0].fromBlock < 20)
      ? rpcError('max block range 20')
      : forward();
  const slow = await startGateway(w.url, { answer: limited, latencyMs: 300 });
  const running = executable.cli(slow.url, ['scan', vault, '--quick'], { dir });
  await expect
    .poll(() => existsSync(cacheOf(dir, vault)), { timeout: 60_000, interval: 10 })
    .toBe(true);
  running.child.kill('SIGKILL');
  await running;
  expect(Math.min(...rangesOf(slow.seen).filter(Boolean))).toBe(created);

  const fast = await startGateway(w.url, { answer: limited });
  expect(await scan(fast.url, vault, ['--quick'], { dir })).toMatchObject({
    complete: true,
    holdings: [{ balance: '5' }],
  });
  expect(Math.min(...rangesOf(fast.seen))).toBeGreaterThan(created);
});

it('prints what it could see, with the gap and exit code 4, and does not cache the gap', async () => {
  const [holder, listed, unlisted, dir] = [
    await deploy(w.minter, 'DirectRescuer', w.admin),
    await w.erc20(),
    await w.erc20(),
    scratch(),
  ];
  for (const token of [listed, unlisted]) await strand(token, w.alice, holder, 5n);
  const { url } = await startGateway(w.url, {
    answer: (call, forward) =>
      call.method === 'eth_getLogs' && !call.params[0].address
        ? rpcError('Please specify an address in your request')
        : forward(),
  });
  const list = scratchFile(
    'list.json',
    JSON.stringify({
      tokens: [
        { chainId: 31337, address: listed.target },
        { chainId: 1, address: unlisted.target },
      ],
    }),
  );
  expect(await scan(url, holder, ['--token-list', list], { dir })).toMatchObject({
    code: 4,
    complete: false,
    holdings: [{ token: listed.target, stuck: '5' }],
  });
  expect((await cli(url, ['scan', holder], { dir })).stdout).toMatch(
    /Nothing was found in what could be read[\s\S]*not complete/,
  );
  expect((await scan(w.url, holder, [], { dir })).holdings).toHaveLength(2);

  await mined((await deploy(w.minter, 'IdFlood')).flood(holder));
  expect(await scan(w.url, holder, [], { dir })).toMatchObject({
    code: 4,
    gaps: [expect.stringContaining('more than 10,000 ids')],
    holdings: [{ stuck: '5' }, { stuck: '5' }],
  });
});

it("reports a stretch of the contract's own logs that is unread, and reads it next time", async () => {
  const [holder, token, dir] = [
    await deploy(w.minter, 'DirectRescuer', w.admin),
    await w.erc20(),
    scratch(),
  ];
  const { blockNumber: lost } = await strand(token, w.alice, holder, 5n);
  await rpc('anvil_mine', 5);
  const { url } = await startGateway(w.url, {
    answer: ({ method, params: [filter] = [] }, forward) =>
      method === 'eth_getLogs' &&
      String(filter.address) === holder.target.toLowerCase() &&
      filter.fromBlock <= lost &&
      filter.toBlock >= lost
        ? rpcError('query returned more than 10000 results')
        : forward(),
  });

  expect(await scan(url, holder, [], { dir })).toMatchObject({
    code: 4,
    gaps: [expect.stringContaining('own logs')],
  });
  expect(await scan(w.url, holder, [], { dir })).toMatchObject({
    code: 0,
    holdings: [{ stuck: '5' }],
  });
});

it('goes on from a version 1 cache, and reads what that did not keep', async () => {
  const [holder, dir] = [await deploy(w.admin, 'BridgeEscrow'), scratch()];
  const [approved, minted, stray] = [await w.erc20(), await w.erc20(), await w.erc20()];
  await mined(holder.trust(approved, w.dave));
  await mined(minted.mint(holder, 5n));
  for (const token of [approved, stray]) await strand(token, w.alice, holder, 5n);
  const { block } = await scan(w.url, holder, [], { dir });
  const [summary, rows] = readFileSync(cacheOf(dir, holder), 'utf8')
    .split('\n')
    .map((line) => JSON.parse(line));
  const { approvals, approvalsUnreadTo, logged, recentCalls, credits, ...kept } = summary;
  const lines = [{ ...kept, version: 1 }, rows.map((row) => [...row.slice(0, 10), 'plain'])];
  const text = lines.map((line) => `${JSON.stringify(line)}\n`).join('');
  writeFileSync(
    cacheOf(dir, holder),
    text + JSON.stringify(createHash('sha256').update(text).digest('hex')),
  );

  const gateway = await startGateway(w.url);
  const { holding } = await scan(gateway.url, holder, [], { dir });
  expect([approved, minted, stray].map((token) => holding(token).stuck)).toEqual(['0', '0', '5']);
  const transfersIn = gateway.seen.calls.filter(
    ({ method, params }) =>
      method === 'eth_getLogs' &&
      !params[0].address &&
      params[0].topics?.length === 3 &&
      !isOtherAssets(params[0]),
  );
  expect(transfersIn.filter(({ params }) => Number(params[0].fromBlock) <= block)).toEqual([]);
});
