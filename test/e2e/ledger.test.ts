import { readFileSync } from 'node:fs';
import { toQuantity } from 'ethers';
import { beforeAll, describe, expect, it } from 'vitest';
import { scratch, scratchFile } from '../support/cli';
import { deploy } from '../support/contracts';
import { cli, ok } from '../support/executable';
import { walletAt } from '../support/ledger-device';
import { serveLedger, unplug } from '../support/ledger-speculos';
import { ETHER, strand, useChain } from '../support/world';

// Wider than the four bytes of a chain id that the device works with.
const world = useChain({ args: ['--chain-id', '11297108109'] });
const [live, legacy] = [walletAt(), walletAt("m/44'/60'/0'/1")];

beforeAll(async () => {
  for (const { address } of [live, legacy])
    await world.provider.send('anvil_setBalance', [address, toQuantity(ETHER)]);
});

async function stranded(admin = live) {
  const [vault, token] = [
    await deploy(world.admin, 'ReleasableVault', admin.address, [], true),
    await world.erc20(),
  ];
  await strand(token, world.alice, vault, 300n);
  await strand(token, world.bob, vault, 500n);
  const balances = () =>
    Promise.all([vault, world.alice, world.bob].map((who) => token.balanceOf(who)));
  return { vault, balances, refund: ['rescue', vault, '--refund', '--yes'] };
}

/**
 * Reports each connection and each vendor file that a run loads, and lets no connection leave
 * loopback.
 */
const WATCH = `
const { Socket } = require('node:net');
const seen = { connections: [], vendors: [] };
const connect = Socket.prototype.connect;
Socket.prototype.connect = function (...args) {
  const { host, port } = args.flat()[0];
  seen.connections.push(host + ':' + port);
  if (host !== '127.0.0.1') throw new Error('not loopback');
  return connect.apply(this, args);
};
process.on('exit', () => {
  seen.vendors = Object.keys(require.cache).flatMap((path) => path.match(/ledger-\\w+(?=\\.js$)|node-hid/) ?? []);
  require('node:fs').writeFileSync(__filename + '.json', JSON.stringify(seen));
});`;

async function watched(args) {
  const hook = scratchFile('watch.cjs', WATCH);
  const run = await ok(world.url, args, {
    env: { NODE_OPTIONS: `--require ${JSON.stringify(hook)}` },
  });
  return { ...run, ...JSON.parse(readFileSync(`${hook}.json`, 'utf8')) };
}

it('refunds through the device, and connects to nothing but it and the endpoint', async () => {
  const { vault, balances, refund } = await stranded();
  const { flags, device } = await serveLedger();
  const run = await watched([...refund, ...flags]);
  expect(await balances()).toEqual([0n, 300n, 500n]);
  expect(device.screens).toContainEqual({
    path: live.path,
    to: vault.target.toLowerCase(),
    type: 2,
  });
  expect(run.stderr).toContain(
    `Waiting for the Ledger: review and approve the transaction to ${vault.target}`,
  );
  expect(run.stderr).toContain(`must be ${device.hashes[0]}`);
  expect(run.stdout).not.toContain('Waiting');
  expect(new Set(run.connections)).toEqual(new Set([new URL(world.url).host, flags[1]]));
  expect(run.vendors.sort()).toEqual(['ledger-eth', 'ledger-transport']);
});

it("ships Ledger's libraries with no means of going online", () => {
  for (const name of ['eth', 'transport', 'usb']) {
    const code = readFileSync(`dist/vendor/ledger-${name}.js`, 'utf8');
    const required = [...code.matchAll(/require\("(?:node:)?([^"]+)"\)/g)].map(
      ([, module]) => module,
    );
    expect(['buffer', 'events', 'util', 'node-hid']).toEqual(expect.arrayContaining(required));
    expect(code).not.toMatch(/\bfetch\(|XMLHttpRequest|WebSocket|AxiosError/);
  }
});

it('neither loads the libraries nor touches the device for a dry run', async () => {
  const { flags, sockets } = await serveLedger();
  const run = await watched(['deploy', 'ReleasableVault', '--dry-run', ...flags]);
  expect([run.vendors, sockets]).toEqual([[], []]);
  expect(run.stdout).not.toContain(world.admin.address);
});

it('refunds with legacy transactions from the legacy path', async () => {
  const { balances, refund } = await stranded(legacy);
  const { flags, device } = await serveLedger();
  await ok(world.url, [...refund, ...flags, '--legacy', '--ledger-legacy', '--mnemonic-index', 1]);
  expect(await balances()).toEqual([0n, 300n, 500n]);
  expect(device.screens[0]).toMatchObject({ path: legacy.path, type: 0 });
});

it('sends nothing while the device fails, says what to do each time, and then pays once', async () => {
  const { balances, refund } = await stranded();
  const [dir, nonce] = [scratch(), await world.nonce(live.address)];
  for (const [settings, instruction] of [
    [{ status: 0x5515 }, 'Enter its PIN'],
    [{ status: 0x6511 }, 'Open the Ethereum app'],
    [{ blindSigning: false }, 'turn on Blind signing'],
    [{ approves: () => false }, 'rejected on the Ledger'],
    [{ approves: unplug }, 'Plug it in again'],
    [{ signsAs: legacy.path }, `the signature is not that of ${live.address}`],
  ]) {
    const run = await cli(world.url, [...refund, ...(await serveLedger(settings)).flags], { dir });
    expect(run).toMatchObject({ code: 1, stderr: expect.stringContaining(instruction) });
  }
  expect(await world.nonce(live.address)).toBe(nonce);
  await ok(world.url, [...refund, ...(await serveLedger()).flags], { dir });
  expect(await balances()).toEqual([0n, 300n, 500n]);
});

describe('accounts', () => {
  it('lists both kinds of path, with balances', async () => {
    const { flags, device } = await serveLedger();
    const { accounts } = (
      await ok(world.url, ['accounts', ...flags, '--count', 2, '--json'])
    ).json();
    const paths = ["m/44'/60'/0'/0/0", "m/44'/60'/1'/0/0", "m/44'/60'/0'/0", "m/44'/60'/0'/1"];
    const expected = paths.map(async (path) => {
      const { address } = walletAt(path);
      return { address, path, balance: String(await world.coin(address)), confirmed: false };
    });
    expect(accounts).toEqual(await Promise.all(expected));
    expect(device.screens).toEqual([]);
  });

  it('finds the flags for an address, with no endpoint', async () => {
    const { stdout } = await ok(null, [
      'accounts',
      ...(await serveLedger()).flags,
      '--from',
      legacy,
    ]);
    expect(stdout.trim().split('\n').slice(1)).toEqual([
      expect.stringContaining('--ledger-legacy --mnemonic-index 1'),
    ]);
  });

  it('confirms one address on the device, and fails if it is rejected there', async () => {
    const { flags, device } = await serveLedger({ approves: (_, screen) => screen === 1 });
    const args = ['accounts', ...flags, '--hd-path', legacy.path, '--confirm', '--json'];
    const run = await ok(null, args);
    expect(run.json().accounts).toMatchObject([{ address: legacy.address, confirmed: true }]);
    expect(run.stderr).toContain(`approve only if it shows ${legacy.address}`);
    expect(device.screens).toEqual([{ address: legacy.address }]);
    expect(await cli(null, args)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('address was rejected'),
    });
  });
});
