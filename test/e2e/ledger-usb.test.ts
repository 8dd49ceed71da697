// Runs copies of the package that cannot find the real node-hid, so no real device is ever opened.
import { spawnSync } from 'node:child_process';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { Contract, toQuantity } from 'ethers';
import { beforeAll, expect, it } from 'vitest';
import { environment, scratch } from '../support/cli';
import { walletAt } from '../support/ledger-device';
import { ETHER, useChain } from '../support/world';

const world = useChain();
const [bare, withUsb] = [scratch(), scratch()];

beforeAll(() => {
  for (const copy of [bare, withUsb])
    for (const part of ['bin', 'dist', 'package.json'])
      cpSync(part, join(copy, part), { recursive: true });
  const outfile = join(withUsb, 'node_modules/node-hid/index.js');
  buildSync({
    entryPoints: ['test/support/ledger-hid.ts'],
    bundle: true,
    platform: 'node',
    outfile,
  });
});

function run(copy, args, fault) {
  const dir = scratch();
  const env = environment(world.url, { dir, env: { FAKE_USB: fault } });
  return spawnSync(process.execPath, [join(copy, 'bin/stuck-funds.js'), ...args], {
    cwd: dir,
    env,
    encoding: 'utf8',
  });
}

it('deploys a token over USB framing', async () => {
  const { address } = walletAt();
  await world.provider.send('anvil_setBalance', [address, toQuantity(ETHER)]);
  const { status, stdout, stderr } = run(withUsb, [
    'deploy',
    'UnstuckToken',
    'T',
    'T',
    '900',
    '-l',
    '-y',
    '--json',
  ]);
  expect({ status, stderr }).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('approve the deployment'),
  });
  const abi = ['function balanceOf(address) view returns (uint256)'];
  expect(
    await new Contract(JSON.parse(stdout).address, abi, world.provider).balanceOf(address),
  ).toBe(900n);
});

it.each([
  ['no-device', 'Plug it in with a cable'],
  ['no-permission', process.platform === 'linux' ? 'udev-rules' : 'in use'],
  ['busy', 'in use'],
  ['no-libusb', 'apt install libusb-1.0-0'],
  ['locked', 'Enter its PIN'],
  ['write-fails', 'Plug it in again'],
  ['read-fails', 'Plug it in again'],
  ['crosstalk', 'Another program may be talking to it'],
])('gives an instruction for %s', (fault, instruction) => {
  expect(run(withUsb, ['accounts', '--ledger'], fault)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(instruction),
  });
});

it('works without node-hid, until a Ledger is asked for', () => {
  const lookUp = spawnSync(process.execPath, ['-e', 'require.resolve("node-hid")'], {
    cwd: bare,
    env: {},
  });
  expect(lookUp.status, 'a folder above the copy has node-hid').toBe(1);
  expect(run(bare, ['deploy', 'ReleasableVault', '--yes']).status).toBe(0);
  expect(run(bare, ['accounts', '--ledger'])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('--include=optional'),
  });
});
