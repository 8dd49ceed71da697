import { createRequire } from 'node:module';
import { namehash, ZeroAddress } from 'ethers';
import { beforeAll, expect, test } from 'vitest';
import { connect, pin } from '../../src/chain/chain';
import { resolveEns } from '../../src/chain/contracts/ens';
import { mined } from '../support/chain';
import { cli, ok, scratch, scratchFile } from '../support/cli';
import { artifact, deploy } from '../support/contracts';
import { strand, useChain } from '../support/world';
import { refusalOf } from './support';

const REGISTRY = '0x00000000000C2E074eC69A0dFb2997BA6C7d2e1e';
const w = useChain();
const scanBalances = (...args) => cli(w.url, ['scan', '--quick', '--json', ...args]);
const refused = (name) =>
  refusalOf(async () => resolveEns(await pin(await connect(w.url)), name, '--to'));
let withoutRegistry;

beforeAll(async () => {
  withoutRegistry = await refused('dave.eth');
  await w.provider.send('anvil_setCode', [REGISTRY, artifact('MockEns').deployedBytecode]);
  const ens = (await deploy(w.minter, 'MockEns')).attach(REGISTRY);
  for (const [name, resolver, account = ZeroAddress] of [
    ['dave.eth', REGISTRY, w.dave],
    ['team.eth', await deploy(w.minter, 'MockWildcardResolver', w.carol)],
    ['moved.eth', await deploy(w.minter, 'MockMovedResolver', w.carol, w.bob)],
    ['moved-away.eth', await deploy(w.minter, 'MockMovedResolver', ZeroAddress, w.bob)],
    ['gateway.eth', await deploy(w.minter, 'MockWildcardResolver', ZeroAddress)],
  ])
    await mined(ens.set(namehash(name), resolver, account));
});

test("a spreadsheet's overrides pay a config name and an ENS name, which is shown once, and skip the rest", async () => {
  const [vault, token, dir] = [await w.vault(), await w.erc20('TKN', 0), scratch()];
  const rows = ['March refunds', 'Transaction Hash\tFrom\tTo\tRecipient'];
  for (const [at, recipient] of ['dave.eth', 'Dave.ETH', 'Treasury', 'Skip'].entries()) {
    const { hash } = await strand(token, w.alice, vault, 100n * 2n ** BigInt(at));
    rows.push(
      [hash, w.alice.address, vault.target, recipient].map((cell) => `"${cell}"`).join('\t'),
    );
  }
  scratchFile('stuck-funds.config.yaml', `addresses:\n  treasury: ${w.treasury.address}`, dir);
  const file = scratchFile(
    'refunds.txt',
    Buffer.from(`\uFEFF${rows.join('\r\n')}\r\n\t\t\t\r\n`, 'utf16le'),
  );
  const run = await ok(w.url, ['rescue', vault, '--refund', '--yes', '--overrides', file], { dir });

  const balances = await Promise.all(
    [w.dave, w.treasury, w.alice, vault].map((who) => token.balanceOf(who)),
  );
  expect(balances).toEqual([300n, 400n, 0n, 800n]);
  expect(run.stderr.match(/.* resolves to .*/g)).toEqual([
    `dave.eth resolves to ${w.dave.address}`,
  ]);
});

test('a list gives names above its first address, and those of a wildcard resolver', async () => {
  const run = await scanBalances(
    '--address-list',
    scratchFile('list.txt', `Our wallets\nops.team.eth\n${w.bob.address}`),
  );
  expect(run.json().contracts.map(({ address }) => address)).toEqual([
    w.carol.address,
    w.bob.address,
  ]);
});

test('a name with no resolver is refused with its line', async () => {
  const list = scratchFile('list.txt', `${w.bob.address}\nnobody.eth`);
  expect((await scanBalances('--address-list', list)).json().error).toMatchObject({
    exitCode: 2,
    message: `${list}, line 2: nobody.eth does not resolve to an address`,
    why: 'It has no resolver.',
  });
});

test.each([
  ['sub.dave.eth', 'no address for it on chain'],
  ['pay.gateway.eth', 'through a web gateway'],
  ['moved-away.eth', 'through a web gateway'],
  ['a_b.eth', 'not a valid ENS name'],
])('%s is refused', async (name, why) => expect(await refused(name)).toContain(why));

test('a name is refused on a chain with no registry', () => {
  expect(withoutRegistry).toContain('Chain 31337 has no ENS registry');
});

test('a client that lives long resolves an ENS name anew for each operation', async () => {
  const library = createRequire(import.meta.url)('stuck-funds');
  const client = await library.connect(w.url, { stateDir: scratch() });
  const ens = (await deploy(w.minter, 'MockEns')).attach(REGISTRY);
  await expect(library.resolveAddress(client, 'pay.eth')).rejects.toThrow();
  for (const account of [w.alice, w.bob]) {
    await mined(ens.set(namehash('pay.eth'), REGISTRY, account));
    expect(await library.resolveAddress(client, 'pay.eth')).toBe(account.address);
  }
});

test('a stale address is never used: resolve() beats addr(), and the Universal Resolver beats the registry', async () => {
  const resolved = async (name) => (await scanBalances(name)).json().contracts[0].address;
  expect(await resolved('moved.eth')).toBe(w.carol.address);

  const universal = await deploy(
    w.minter,
    'MockUniversalResolver',
    await deploy(w.minter, 'MockWildcardResolver', w.alice),
  );
  const place = (code) =>
    w.provider.send('anvil_setCode', ['0xeEeEEEeE14D718C2B47D9923Deab1335E144EeEe', code]);
  await place(await w.provider.getCode(universal));
  expect(await resolved('dave.eth')).toBe(w.alice.address);
  await place('0x');
});
