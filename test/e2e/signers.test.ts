import { mkdirSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { globSync } from 'tinyglobby';
import { describe, expect, it } from 'vitest';
import { encrypted } from '../signers/keystores';
import { keyOf } from '../support/chain';
import { scratch, scratchFile } from '../support/cli';
import { deploy } from '../support/contracts';
import { cli, ok } from '../support/executable';
import { rpcError, startGateway } from '../support/gateway';
import { hasPty, inTerminal } from '../support/pty';
import { strand, useChain } from '../support/world';

const world = useChain();
const PASSWORD = 'correct horse';
// Alice's, so that a run which fell back on the environment's key would fail.
const KEY = keyOf(1);
const SECRETS = new RegExp(`${PASSWORD}|${KEY.slice(2)}`, 'i');
const keystoreFile = (options) =>
  scratchFile('key.json', JSON.stringify(encrypted(KEY, PASSWORD, options)));
const passwordFile = (password = PASSWORD) => scratchFile('password', `${password}\n`);

async function stranded() {
  const [vault, token] = [
    await deploy(world.admin, 'ReleasableVault', world.alice, [], true),
    await world.erc20(),
  ];
  await strand(token, world.bob, vault, 500n);
  return { token, refund: ['rescue', vault, '--refund'] };
}

it('refunds with a keystore flag over the environment key, and leaves no secret in output or state', async () => {
  const { token, refund } = await stranded();
  const dir = scratch();
  const flags = [
    '--keystore',
    keystoreFile(),
    '--password-file',
    passwordFile(),
    '--yes',
    '--verbose',
  ];
  const run = await ok(world.url, [...refund, ...flags], { dir });
  expect(await token.balanceOf(world.bob)).toBe(500n);
  const written = await Promise.all(
    globSync('**', { cwd: dir, dot: true, absolute: true }).map((at) => readFile(at)),
  );
  expect(written.length).toBeGreaterThan(0);
  expect(run.output + written.join()).not.toMatch(SECRETS);
});

it("refunds with a Foundry account named by cast's variables", async () => {
  const { token, refund } = await stranded();
  const dir = scratch();
  mkdirSync(join(dir, '.foundry/keystores'), { recursive: true });
  scratchFile(
    '.foundry/keystores/ops',
    JSON.stringify(encrypted(KEY, PASSWORD, { address: false })),
    dir,
  );
  expect((await cli(null, ['accounts'], { dir, key: null })).stderr).toContain(
    'for --account: ops',
  );
  const env = { ETH_KEYSTORE_ACCOUNT: 'ops', ETH_PASSWORD: passwordFile() };
  await ok(world.url, [...refund, '--yes'], { dir, key: null, env });
  expect(await token.balanceOf(world.bob)).toBe(500n);
});

it('plans a dry run for the chosen signer, without its password, and never for the environment key', async () => {
  const planned = async (...flags) =>
    (await ok(world.url, ['deploy', 'ReleasableVault', '--dry-run', ...flags])).stdout;
  const [geth, foundry, typed] = await Promise.all([
    planned('--keystore', keystoreFile(), '--password-file', 'absent'),
    planned('--keystore', keystoreFile({ address: false })),
    planned('--interactive'),
  ]);
  expect(geth).toContain(world.alice.address);
  expect(geth + foundry + typed).not.toContain(world.admin.address);
});

it.each([
  [
    'a wrong password',
    () => ['--keystore', keystoreFile(), '--password-file', passwordFile('x')],
    {},
    'wrong password',
  ],
  [
    'a password with no terminal',
    () => ['--keystore', keystoreFile()],
    {},
    '--password-file or ETH_PASSWORD',
  ],
  ['a typed key with no terminal', () => ['-i'], {}, 'no terminal'],
  [
    'a password in ETH_PASSWORD',
    () => ['--keystore', keystoreFile()],
    { ETH_PASSWORD: PASSWORD },
    'ETH_PASSWORD',
  ],
  ['a password as a flag', () => [`--password=${PASSWORD.replace(' ', '')}`], {}, 'unknown option'],
  ['a key as the keystore', () => ['--keystore', KEY], {}, 'looks like a key'],
  [
    'a bare key in the keystore',
    () => ['--keystore', scratchFile('key', KEY)],
    {},
    'not valid JSON',
  ],
  ['a key as the account', () => ['--account', KEY], {}, 'not the name of an account'],
  ['two signers', () => ['-i', '--account', 'ops', '--dry-run'], {}, 'cannot be used together'],
])('refuses %s, and shows no secret', async (_, flags, env, message) => {
  const run = await cli(world.url, ['deploy', 'ReleasableVault', '--yes', '--json', ...flags()], {
    env,
  });
  expect(run).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
  expect(run.output).not.toMatch(SECRETS);
  expect(run.output).not.toContain('horse');
});

describe('accounts', () => {
  it('gives the address and its balance', async () => {
    const { accounts, chainId } = (await ok(world.url, ['accounts', '--json'])).json();
    const balance = String(await world.coin(world.admin));
    expect(chainId).toBe(31_337);
    expect(accounts).toEqual([
      { address: world.admin.address, path: null, balance, confirmed: false },
    ]);
  });

  it('gives the address with no endpoint, and with one that fails', async () => {
    expect((await ok(null, ['accounts'])).stdout).toBe(`  Address\n  ${world.admin.address}\n`);
    const { url } = await startGateway(world.url, {
      answer: () => rpcError('no such method', -32601),
    });
    const run = await cli(url, ['accounts', '--json']);
    expect(run.code).toBe(1);
    expect(run.json().accounts).toMatchObject([{ address: world.admin.address, balance: null }]);
  });
});

describe.runIf(hasPty)('on a terminal', () => {
  it('asks again after a wrong password, and never shows it', async () => {
    const run = inTerminal(null, ['accounts', '--keystore', keystoreFile()]);
    await run.answer('keystore password', ['slip', '\r']);
    await run.answer('Wrong password', []);
    await expect
      .poll(run.screen, { timeout: 30_000 })
      .toMatch(/Wrong password[\s\S]*keystore password/);
    await run.answer('', [PASSWORD, '\r']);
    expect(await run.ended).toBe(0);
    expect(run.screen()).toContain(world.alice.address);
    expect(run.raw()).not.toMatch(SECRETS);
  });

  it('refunds with a typed key, which not even Ctrl-T reveals', async () => {
    const { token, refund } = await stranded();
    const run = inTerminal(world.url, [...refund, '-i']);
    await run.answer('private key', [KEY, '\x14', '\x15', KEY, '\r']);
    await run.answer('Send 1 transaction?', ['y', '\r']);
    expect(await run.ended).toBe(0);
    expect(await token.balanceOf(world.bob)).toBe(500n);
    expect(run.raw()).not.toContain(KEY.slice(2, 20));
  });
});
