import { execFile, spawnSync } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import { mined } from '../test/support/chain';
import { BIN } from '../test/support/cli';
import { deploy } from '../test/support/contracts';
import { scan } from '../test/support/executable';
import { startGateway } from '../test/support/gateway';
import { strand, useChain } from '../test/support/world';
import { beside, figure, MEASURING_MEMORY, megabytesOf, timed } from './measure';

const w = useChain();
const TOKENS = 300;

it('start-up', async () => {
  const node =
    (...args) =>
    () =>
      spawnSync(process.execPath, args, { env: {} });
  const { own, peer, ratio } = await beside(node(BIN, '--help'), node('-e', '0'), 41);
  figure(
    '--help',
    `${own} ms beside ${peer} ms for node -e 0; ratio ${ratio.toFixed(2)}`,
    ratio,
    1.5,
  );
});

it('300 tokens, 50 ms away', async () => {
  const holder = await deploy(w.minter, 'DirectRescuer', w.admin);
  for (let n = 0; n < TOKENS; n += 1) {
    const token = await w.erc20(`T${n}`);
    for (const amount of [1000n, 2000n]) await strand(token, w.users[n % 5], holder, amount);
  }
  const { url } = await startGateway(w.url, { latencyMs: 50 });
  const peer = async () =>
    expect(
      (
        await promisify(execFile)(process.execPath, ['bench/peer.mjs', url, holder.target], {
          env: {},
        })
      ).stdout,
    ).toContain(TOKENS);
  for (const [flags, most] of [
    [['--quick'], 0.5],
    [[], 2],
  ]) {
    const ours = async () =>
      expect(
        (await scan(url, holder, flags)).holdings.filter(({ balance }) => balance === '3000'),
      ).toHaveLength(TOKENS);
    const { own, peer: theirs, ratio } = await beside(ours, peer, 9);
    figure(
      `scan ${flags}`,
      `${own} ms beside ${theirs} ms for viem; ratio ${ratio.toFixed(2)}`,
      ratio,
      most,
    );
  }
});

it('a busy contract', async () => {
  const times = [];
  for (const transfers of [10_000, 100_000]) {
    const [pool, token] = [await deploy(w.minter, 'BusyPool'), await deploy(w.minter, 'BusyToken')];
    for (let done = 0; done < transfers; done += 100)
      await mined(pool.depositFor(token, 2n ** 150n + BigInt(done), 100, { gasLimit: 1_000_000 }));
    const { url, seen } = await startGateway(w.url);
    const { ms, result } = await timed(() => scan(url, pool, [], { env: MEASURING_MEMORY }));
    expect(result).toMatchObject({ complete: true, holdings: [{ owed: `${transfers * 1000}` }] });
    const megabytes = megabytesOf(result);
    figure(
      `${transfers} deposits`,
      `${Math.round(ms)} ms, ${seen.requests} requests, ${seen.calls.length} calls, ${megabytes} MB`,
      megabytes,
      300,
    );
    times.push(ms);
  }
  figure('growth in time', (times[1] / times[0]).toFixed(1), times[1] / times[0], 12);
});
