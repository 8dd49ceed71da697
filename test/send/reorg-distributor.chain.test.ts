import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { cli, ok, scratch } from '../support/cli';
import { startGateway } from '../support/gateway';
import { strandedFor } from '../support/refunds';
import { strandCoin, useChain } from '../support/world';

const w = useChain();
const rpc = (method, ...params) => w.provider.send(method, params);

/**
 * A finished distribution, with a snapshot from before each of its transactions, and one from
 * before its plan's block.
 */
async function distributed() {
  const stranded = await strandedFor(w, 'DirectRescuer');
  const snapshots = [await rpc('evm_snapshot')];
  await rpc('anvil_mine', 20);
  const { url } = await startGateway(w.url, {
    async answer({ method }, forward) {
      if (method === 'eth_sendRawTransaction') snapshots.push(await rpc('evm_snapshot'));
      return forward();
    },
  });
  const dir = scratch();
  const args = [...stranded.args, '--distributor', '--tree', 'list.json'];
  await ok(url, args, { dir });
  const [plan, deployment, funding, push] = snapshots;
  const read = (name) => readFileSync(join(dir, name), 'utf8');
  return { ...stranded, args, dir, read, before: { plan, deployment, funding, push } };
}

async function expectToFinish({ args, dir, expectPaidOnce }) {
  await ok(w.url, args, { dir });
  await expectPaidOnce();
  const nonce = await w.nonce();
  await ok(w.url, args, { dir });
  expect(await w.nonce()).toBe(nonce);
}

it.each(['plan', 'deployment', 'funding', 'push'])(
  'goes on after a reorg to before its %s',
  async (point) => {
    const distribution = await distributed();
    await rpc('evm_revert', distribution.before[point]);

    await expectToFinish(distribution);
  },
);

it('deploys another distributor once the nonce of the first is taken, and keeps both lists', async () => {
  const distribution = await distributed();
  const { args, dir, read, before } = distribution;
  const firstList = read('list.json');
  await rpc('evm_revert', before.deployment);
  await strandCoin(w.admin, w.treasury, 1n);
  const stopped = await cli(w.url, args, { dir });
  expect([stopped.code, stopped.stdout]).toEqual([
    1,
    expect.stringMatching(/still pending\. Run the command again/),
  ]);

  await expectToFinish(distribution);
  expect(
    readdirSync(dir)
      .filter((name) => name.startsWith('list.replaced-'))
      .map(read),
  ).toEqual([firstList]);
  expect(await w.provider.getCode(JSON.parse(read('list.json')).distributor)).not.toBe('0x');
});

it.each(['deployment', 'funding'])(
  'plans anew if its %s is dropped and another plan has run since',
  async (point) => {
    const distribution = await distributed();
    await rpc('evm_revert', distribution.before[point]);
    await ok(w.url, ['deploy', 'ReleasableVault', '--yes'], { dir: distribution.dir });

    await expectToFinish(distribution);
  },
);

it.each([
  ['has paid', undefined],
  ['holds refunds', 'push'],
])('leaves in place the list of a distributor that %s', async (_what, point) => {
  const { dir, read, before } = await distributed();
  const list = read('list.json');
  if (point) await rpc('evm_revert', before[point]);
  const other = await strandedFor(w, 'DirectRescuer');
  const refused = await cli(w.url, [...other.args, '--distributor', '--tree', 'list.json'], {
    dir,
  });

  expect([refused.code, refused.stderr, read('list.json')]).toEqual([
    2,
    expect.stringContaining('exists'),
    list,
  ]);
});
