import { describe, expect, it } from 'vitest';
import { keyOf, mined } from '../support/chain';
import { ok, scan } from '../support/cli';
import { deploy } from '../support/contracts';
import { ETHER, strand, useChain } from '../support/world';
import { exitOf, expectRefused, expectRescued, stranded } from './support';

const w = useChain();

const fromHardhat =
  (root) =>
  (path, ...args) =>
    deploy(
      w.admin,
      `${root}/artifacts/contracts/${path}.sol/${path.split('/').pop()}.json`,
      ...args,
    );
const aave = fromHardhat('@aave/core-v3');
const optimism = fromHardhat('@eth-optimism/contracts-periphery');
const oz4 = (name, ...args) => deploy(w.admin, `oz4/build/contracts/${name}.json`, ...args);
const oz5 = (name, ...args) =>
  deploy(w.admin, `@openzeppelin/contracts/build/contracts/${name}.json`, ...args);
const weth = () => deploy(w.admin, 'canonical-weth/build/contracts/WETH9.json');

async function pair(a, b) {
  const factory = await deploy(w.admin, '@uniswap/v2-core/build/UniswapV2Factory.json', w.admin);
  await mined(factory.createPair(a, b));
  const target = await factory.getPair(a, b);
  return { target, getAddress: async () => target };
}

/** Its admin is found through the addresses provider, in the list of roles. */
async function aToken() {
  const provider = await aave('protocol/configuration/PoolAddressesProvider', 'market', w.bob);
  await mined(provider.connect(w.bob).setACLAdmin(w.bob));
  const roles = await aave('protocol/configuration/ACLManager', provider);
  await mined(provider.connect(w.bob).setACLManager(roles));
  await mined(roles.connect(w.bob).addPoolAdmin(w.admin));
  // The real pool is linked to many libraries; this contract has the one getter of it that a token
  // reads.
  const pool = await aave('misc/AaveProtocolDataProvider', provider);
  return aave('protocol/tokenization/AToken', pool);
}

describe('with an admin', () => {
  it.each([
    ["Optimism's AssetReceiver", 'erc721', () => optimism('universal/AssetReceiver', w.admin)],
    ["Optimism's Transactor", 'erc20', () => optimism('universal/Transactor', w.admin)],
    ["Optimism's Faucet", 'native', () => optimism('universal/faucet/Faucet', w.admin)],
    ["OpenZeppelin's AccessManager", 'erc20', () => oz5('AccessManager', w.admin)],
    ["Aave's aToken", 'erc20', aToken],
  ])('%s gives up %s', async (_, standard, create) => {
    const funds = await stranded(w, await create(), standard);

    expect(await exitOf(w, funds)).toMatchObject({ verdict: 'admin', caller: w.admin.address });
    await expectRescued(w, funds);
  });
});

describe('open to anyone', () => {
  it('a Uniswap pair gives up a surplus of its own token', async () => {
    const token = await w.erc20();
    const funds = await stranded(w, await pair(token, await w.erc20()), 'erc20', token);

    expect(await exitOf(w, funds)).toMatchObject({ verdict: 'anyone', signature: 'skim(address)' });
    await expectRescued(w, funds);
  });

  it.each([
    ['PaymentSplitter', 'erc20', () => oz4('PaymentSplitter', [w.dave], [1])],
    ['PaymentSplitter', 'native', () => oz4('PaymentSplitter', [w.dave], [1])],
    ['VestingWallet', 'native', () => oz4('VestingWallet', w.dave, 0, 1)],
  ])("OpenZeppelin's %s pays %s to its payee", async (_, standard, create) => {
    const funds = await stranded(w, await create(), standard);

    expect(await exitOf(w, funds)).toMatchObject({
      verdict: 'anyone',
      pays: 'fixed',
      payee: w.dave.address,
    });
    await expectRescued(w, funds, { to: w.dave });
  });
});

describe('with no exit', () => {
  async function depositedIn(contract, ...args) {
    await mined(contract.deposit(...args, { value: ETHER }));
    return contract;
  }

  it.each([
    ['WETH', 'erc20', weth],
    ["WETH with the signer's deposit", 'native', async () => depositedIn(await weth())],
    [
      "an Escrow with a payee's deposit",
      'native',
      async () => depositedIn(await oz4('Escrow'), w.dave),
    ],
    ['a Uniswap pair of other tokens', 'erc20', async () => pair(await w.erc20(), await w.erc20())],
  ])('%s keeps %s', async (_, standard, create) => {
    const funds = await stranded(w, await create(), standard);

    expect(await exitOf(w, funds, { key: keyOf(0) })).toEqual({ verdict: 'none-found' });
    await expectRefused(w, funds);
  });
});

it("an ERC-4626 vault keeps its asset, the admin's own deposit too, and gives up the rest", async () => {
  const [asset, other] = [await w.erc20(), await w.erc20()];
  const vault = await deploy(w.admin, 'SharesVault', asset);
  for (const user of [w.admin, w.bob]) {
    await mined(asset.mint(user, 500n));
    await mined(asset.connect(user).approve(vault, 500n));
    await mined(vault.connect(user).deposit(500n, user));
  }
  await mined(vault.connect(w.bob).transfer(vault, 40n));
  await strand(asset, w.carol, vault, 7n);
  await strand(other, w.alice, vault, 9n);

  expect((await scan(w.url, vault, [], { key: keyOf(0) })).holding(asset)).toMatchObject({
    stuck: '0',
    owed: '1000',
    unclear: '7',
    exit: { verdict: 'none-found' },
  });
  await ok(w.url, ['rescue', vault, '--refund', '--yes']);
  expect([
    await asset.balanceOf(vault),
    await other.balanceOf(w.alice),
    await vault.balanceOf(w.bob),
  ]).toEqual([1007n, 9n, 500n]);
});
