// The commands that cover every network of a config.
import { describe, expect, test } from 'vitest';
import { reportSchema } from '../../src/report/schema';
import { scratch, scratchFile } from '../support/cli';
import { deploy } from '../support/contracts';
import { cli, ok } from '../support/executable';
import { startGateway } from '../support/gateway';
import { DAY, deployTimelock, passTime } from '../support/safe';
import { strand, useChain } from '../support/world';

const one = useChain();
const two = useChain({ args: ['--chain-id', '1337'] });

const downUrl = async () =>
  (await startGateway(one.url, { refuse: () => ({ status: 401, reply: '' }) })).url;

/**
 * A folder with this config, and a way to run commands in it with no endpoint in the environment.
 */
function configured(networks, rest = {}) {
  const dir = scratch();
  const write = (written, top = rest) =>
    scratchFile('stuck-funds.config.json', JSON.stringify({ ...top, networks: written }), dir);
  write(networks);
  return { dir, write, run: (args, env = {}) => cli(null, args, { dir, env }) };
}

async function vaultWithMistake(w, amount, admin = w.admin) {
  const vault = await deploy(w.admin, 'ReleasableVault', admin, [], true);
  const token = await w.erc20();
  await strand(token, w.alice, vault, amount);
  return { address: vault.target, refunded: () => token.balanceOf(w.alice) };
}

describe('scan', () => {
  test('of a name that only another network has says which', async () => {
    const networks = {
      one: { url: one.url },
      two: { url: two.url, contracts: { pool: two.alice.address } },
    };
    const { run } = configured(networks, { defaultNetwork: 'one' });
    expect(await run(['scan', 'pool'])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('add --network two'),
    });
  });

  test('with no address covers each network, and a contract with two names once', async () => {
    const vault = await vaultWithMistake(one, 5n);
    const pool = await vaultWithMistake(two, 7n);
    const { run } = configured({
      one: { url: one.url, contracts: { vault: vault.address, again: vault.address } },
      two: { url: two.url, contracts: { pool: pool.address } },
      unused: { url: await downUrl() },
    });
    const scanned = await run(['scan', '--json']);
    expect([scanned.code, reportSchema.parse(scanned.json())]).toEqual([0, scanned.json()]);
    expect(scanned.json().contracts).toMatchObject([
      { name: 'vault', network: 'one', chainId: 31337, holdings: [{ stuck: '5' }] },
      { name: 'pool', network: 'two', chainId: 1337, holdings: [{ stuck: '7' }] },
    ]);
    expect((await run(['scan', '--quick', '--json'])).json().contracts).toMatchObject([
      { name: 'vault' },
      { name: 'pool' },
    ]);
    expect(
      (await run(['scan', '--format', 'csv', '--by', 'sender'])).stdout.match(/^\d{4}-.*Z,0x/gm),
    ).toHaveLength(2);

    const single = (await run(['scan', '--network', 'two', '--json'])).json();
    expect(single).toEqual(
      (await run(['scan', pool.address, '--network', 'two', '--json'])).json(),
    );
    expect([single.networks, single.contracts[0].name]).toEqual([undefined, 'pool']);

    const { stdout } = await run(['scan']);
    expect(stdout).toContain('Total: 2 assets are stuck, from 1 sender, in 2 contracts.');
    for (const [, command] of stdout.matchAll(/Next: stuck-funds (.*)/g))
      await run([...command.split(' '), '--yes']);
    expect([await vault.refunded(), await pool.refunded()]).toEqual([5n, 7n]);
  });

  test('suggests one rescue for each network, which refunds all its contracts', async () => {
    const vaults = [];
    for (const w of [one, one, two, two]) vaults.push(await vaultWithMistake(w, 5n));
    const [a, b, c, d] = vaults.map(({ address }) => address);
    const { run } = configured({
      one: { url: one.url, contracts: { a, b } },
      two: { url: two.url, contracts: { c, d, clean: (await two.vault()).target } },
    });
    const commands = [...(await run(['scan'])).stdout.matchAll(/Next: stuck-funds (.*)/g)].map(
      ([, words]) => words,
    );
    expect(commands).toEqual([
      'rescue --all-contracts --refund --network one',
      'rescue c d --refund --network two',
    ]);
    for (const command of commands)
      expect((await run([...command.split(' '), '--yes'])).code).toBe(0);
    expect(await Promise.all(vaults.map(({ refunded }) => refunded()))).toEqual([5n, 5n, 5n, 5n]);
  });

  test('reports a network that is down as a gap, and refuses what is about one chain', async () => {
    const contracts = { vault: (await vaultWithMistake(one, 5n)).address };
    const { run } = configured({
      down: { url: `${await downUrl()}/s3cretpath`, contracts },
      one: { url: one.url, contracts },
    });
    const scanned = await run(['scan', '--json']);
    expect([scanned.code, scanned.json()]).toMatchObject([
      4,
      {
        complete: false,
        gaps: [expect.stringMatching(/^down: It was not scanned/)],
        contracts: [{ network: 'one' }],
      },
    ]);
    expect(scanned.output).not.toContain('s3cretpath');
    for (const flags of [
      ['--block', 1],
      ['--from-block', 1],
      ['--overrides', 'a.csv'],
      ['-r', one.url],
    ]) {
      const refused = await run(['scan', ...flags]);
      expect([refused.code, refused.stderr]).toEqual([
        2,
        expect.stringContaining('cannot serve several networks'),
      ]);
    }
  });

  test('says when there is nothing to scan', async () => {
    const refused = await cli(one.url, ['scan', '--token', 'eth']);
    expect([refused.code, refused.stderr]).toEqual([
      2,
      expect.stringMatching(/nothing to scan[\s\S]*before --token/),
    ]);
  });
});

test("doctor tests each network, and keeps the default one's fields", async () => {
  const networks = { down: { url: await downUrl() }, one: { url: one.url }, two: { url: two.url } };
  const { run } = configured(networks, { defaultNetwork: 'two' });
  const tested = await run(['doctor', '--json']);
  expect([tested.code, tested.json().chainId]).toEqual([1, 1337]);
  expect(tested.json().networks).toMatchObject([
    { name: 'down', report: null, error: { exitCode: 1 } },
    { name: 'one', report: { chainId: 31337 }, error: null },
    { name: 'two', report: { chainId: 1337 }, error: null },
  ]);
  expect((await run(['doctor'])).stdout).toMatch(
    /Network down\nerror:[\s\S]*Network two[\s\S]*Not tested: down\./,
  );
  const named = await run(['doctor', '--network', 'one', '--json']);
  expect([named.code, named.json().chainId, named.json().networks]).toEqual([0, 31337, undefined]);
});

describe('resume', () => {
  /** A refund waits in a timelock on each chain. */
  async function waiting() {
    const networks = {
      one: { url: one.url, chainId: 31337 },
      two: { url: two.url, chainId: 1337 },
    };
    const project = configured(networks);
    const vaults = [];
    for (const [name, w] of Object.entries({ one, two })) {
      const vault = await vaultWithMistake(
        w,
        5n,
        await deployTimelock(w.minter, 'oz4', [w.admin], [w.admin]),
      );
      await ok(null, ['rescue', vault.address, '--refund', '--yes', '--network', name], {
        dir: project.dir,
      });
      vaults.push(vault);
    }
    const ripen = () => Promise.all([one, two].map(({ provider }) => passTime(provider, DAY + 1)));
    return {
      ...project,
      networks,
      ripen,
      refunded: () => Promise.all(vaults.map(({ refunded }) => refunded())),
    };
  }

  test('finishes the plans of every network, past one that is down', async () => {
    const { run, write, networks, ripen, refunded } = await waiting();
    const early = await run(['resume', '--yes']);
    expect([early.code, early.stdout]).toEqual([
      1,
      expect.stringMatching(/resume --network one[\s\S]*resume --network two/),
    ]);
    await ripen();
    write({ down: { url: await downUrl() }, ...networks });
    const resumed = await run(['resume', '--yes', '--json']);
    expect([resumed.code, await refunded()]).toEqual([1, [5n, 5n]]);
    expect(resumed.json()).toMatchObject({
      plans: [
        { chainId: 31337, status: 'done' },
        { chainId: 1337, status: 'done' },
      ],
      networks: [{ name: 'down', error: { exitCode: 1 } }, { error: null }, { error: null }],
    });
    const unknown = await run(['resume']);
    expect([unknown.code, unknown.stdout]).toEqual([
      1,
      expect.stringContaining('down: not checked.\none: no plan'),
    ]);
    write(networks);
    expect((await run(['resume'])).code).toBe(0);
  });

  test('finds a plan by its id, and keeps to one chain what is meant for one', async () => {
    const { run, ripen, refunded } = await waiting();
    await ripen();
    for (const flags of [
      ['--gas-price', '80gwei'],
      ['--export', 'calls.json'],
      ['--abandon'],
      ['ffffffff'],
    ])
      expect((await run(['resume', '--yes', ...flags])).code).toBe(2);
    const narrowed = await run(['resume', '--dry-run', '--json'], { ETH_RPC_URL: two.url });
    expect(narrowed.json()).toEqual({
      schema: 1,
      plans: [expect.objectContaining({ chainId: 1337 })],
    });
    expect(narrowed.stderr).toContain('ETH_RPC_URL is set');

    const ids = [...(await run(['resume', '--dry-run'])).stdout.matchAll(/\(plan (\w+)\)/g)].map(
      ([, id]) => id,
    );
    const resumed = await run(['resume', ids[1], '--yes']);
    expect([resumed.code, await refunded()]).toEqual([0, [0n, 5n]]);
  });

  test('does not guess between a chain and what may be its fork', async () => {
    const { run, write, networks, ripen, refunded } = await waiting();
    await ripen();
    const forked = { fork: { url: await downUrl(), chainId: 31337 }, ...networks };
    write(forked);
    const unsure = await run(['resume', '--yes']);
    expect([unsure.code, await refunded()]).toEqual([2, [0n, 5n]]);
    expect(unsure.stderr).toContain('which one and fork share');
    write({ ...forked, fork: networks.one }, { defaultNetwork: 'one' });
    const resumed = await run(['resume', '--yes', '--json']);
    expect([resumed.code, resumed.json().plans.length, await refunded()]).toEqual([0, 1, [5n, 5n]]);
  });
});
