import { ZeroAddress } from 'ethers';
import { beforeAll, expect, it } from 'vitest';
import { keyOf } from '../support/chain';
import { cli, scratch, scratchFile } from '../support/cli';
import { deploy } from '../support/contracts';
import { closedUrl } from '../support/gateway';
import { named, strand, useChain } from '../support/world';

const w = useChain();
let vault;
let usd;
let inert;
beforeAll(async () => {
  [vault, usd, inert] = [await w.vault(), await w.erc20('USD', 6), await w.erc20('INERT')];
  await strand(usd, w.alice, vault, 5_000_000n);
});

async function refused(args, code, words, { url = w.url, ...options } = {}) {
  const block = await w.provider.getBlockNumber();
  const run = await cli(url, args, options);
  expect(run.stderr).toMatch(words);
  expect(run.code).toBe(code);
  expect(run.stderr).toMatch(/^error: .*\n {2}\S/m);
  expect(run.stderr).not.toMatch(/\n\s+at /);
  expect(await w.provider.getBlockNumber()).toBe(block);
  return run;
}
const release = (amount, to = w.treasury, contract = vault) => [
  'release',
  contract,
  '--token',
  usd,
  '--amount',
  amount,
  '--to',
  to,
  '--yes',
];

it('refuses too many decimals', () => refused(release('1.0000001'), 2, /decimal/));
it('refuses an ambiguous amount', () => refused(release('1,500'), 2, /1,500/));
it('refuses zero', () => refused(release('0'), 2, /zero/));
it('refuses more than the balance', () =>
  refused(release('5.000001'), 1, /more than the balance\n.*holds 5 USD/));
it('refuses an address with no contract', () =>
  refused(release('1', w.treasury, w.bob), 2, /no contract at/));
it('refuses a token that is not held', () =>
  refused(['release', vault, '--token', inert, '--all', '--to', w.bob, '--yes'], 1, /holds none/));
it('refuses the zero address', () => refused(release('1', ZeroAddress), 2, /zero address/));
it('refuses the token as recipient', () =>
  refused(release('1', usd), 2, `contract of ${named('USD', usd)} itself`));
it('refuses the contract as recipient', () => refused(release('1', vault), 2, /already are/));
it('refuses a contract that could not move it on', () =>
  refused(release('1', inert), 1, /stuck again[\s\S]*--unsafe-recipient/));
it('refuses a signer without the right', () =>
  refused(
    release('1'),
    1,
    new RegExp(`Only ${w.admin.address} may do it, and the signer is ${w.alice.address}`),
    {
      key: keyOf(1),
    },
  ));
it('refuses a write with no signer', () => refused(release('1'), 2, /no signer/, { key: null }));
it('refuses a write without --yes and without a terminal', () =>
  refused(release('1').slice(0, -1), 2, /needs --yes/));

it('refuses a state folder that cannot be made', () =>
  refused([...release('1'), '--state-dir', '/proc/none/state'], 1, /cannot write/));

it('does not call a contract empty when only the named token is missing', async () => {
  const run = await cli(w.url, ['scan', vault, '--token', w.bob]);
  expect(run.stdout).toContain('It holds none of the assets named.');
  expect(run.stderr).toContain(`There is no contract at ${w.bob.address}`);
});

it('never repeats a key, wherever it is put', async () => {
  const key = keyOf(0).slice(2);
  const runs = [
    await refused(release('1'), 2, /not a private key/, { key: `${key}0` }),
    await refused(release('1', `0x${key}`), 2, /64 hex digits/),
    await refused([...release('1'), `--private-key=${key}`], 2, /No flag takes a key/),
  ];
  for (const { output } of runs) expect(output).not.toContain(key);
});

it('names an unreachable endpoint without its secret', async () => {
  const url = (await closedUrl()).replace('//', '//user:hunter2-pw@');
  const run = await refused(
    ['scan', vault, '--verbose', '--json'],
    1,
    /cannot reach http:\/\/127\.0\.0\.1:\d+\n/,
    {
      url: `${url}/v3/a1b2c3d4e5?key=f6g7h8i9`,
    },
  );
  expect(run.output).not.toMatch(/hunter2|a1b2c3d4e5|f6g7h8i9/);
  expect(run.json().error).toMatchObject({
    exitCode: 1,
    next: expect.stringContaining('--rpc-url'),
  });
});

it('checks the chain id of a network, and uses its names and variables', async () => {
  const dir = scratch();
  const network = (chainId) =>
    `    url: \${NODE}\n    chainId: ${chainId}\n    contracts:\n      vault: ${vault.target}\n`;
  scratchFile(
    'stuck-funds.config.yaml',
    `addresses:\n  usd: ${usd.target}\nnetworks:\n  local:\n${network(31337)}  mainnet:\n${network(1)}`,
    dir,
  );
  const options = { dir, url: null, env: { NODE: w.url } };

  await refused(
    ['rescue', 'vault', '--refund', '--yes', '--network', 'mainnet'],
    2,
    /serves chain 31337, not chain 1/,
    options,
  );
  await refused(['scan', 'valut', '--network', 'local'], 2, /Did you mean "vault"/, options);
  await refused(
    ['scan', `eth:${vault.target}`, '--network', 'local'],
    2,
    /is for chain 1/,
    options,
  );
  const run = await cli(
    null,
    ['--network', 'local', 'scan', 'vault', '--token', 'usd', '--json'],
    options,
  );
  expect(run.json().contracts[0].holdings).toMatchObject([{ balance: '5000000' }]);
});

it('decodes a revert', async () => {
  const [own, nft] = [await w.vault(), await w.erc721()];
  await nft.mint(own, 1);
  const safeLike = await deploy(w.minter, 'TestERC20', 'NOHOOK', 0);
  const args = [
    'release',
    own,
    '--token',
    nft,
    '--id',
    1,
    '--to',
    safeLike,
    '--unsafe-recipient',
    '--yes',
  ];
  await refused(args, 1, new RegExp(`reverted with ERC721InvalidReceiver\\(${safeLike.target}\\)`));
});

it('warns of a recipient that has never been used', async () => {
  const run = await cli(w.url, [...release('1', `0x${'12'.repeat(20)}`), '--dry-run']);
  expect(run).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('no code, no transactions and no balance'),
  });
});
