import { Contract, getAddress, id, ZeroAddress } from 'ethers';
import { describe, expect, it } from 'vitest';
import { mined } from '../support/chain';
import { cli, ok, scan, scratch, scratchFile } from '../support/cli';
import { deploy } from '../support/contracts';
import { ERC1820, installErc1820 } from '../support/erc1820';
import { ETHER, strand, useChain } from '../support/world';

const w = useChain();
const SAFE = '@safe-global/safe-contracts/build/artifacts/contracts';
/**
 * Each run has a state folder of its own unless one is given, so only the chain can stop a second
 * refund.
 */
const refund = (holder, flags = [], options = {}) =>
  cli(w.url, ['rescue', holder, '--refund', '--yes', ...flags], options);
const balances = (token, ...accounts) =>
  Promise.all(accounts.map((account) => token.balanceOf(account)));
const overrides = (...rows) => ['--overrides', scratchFile('overrides.csv', rows.join('\n'))];

async function impersonate(address, nonce = 0) {
  await w.provider.send('anvil_impersonateAccount', [address]);
  await w.provider.send('anvil_setBalance', [address, `0x${ETHER.toString(16)}`]);
  await w.provider.send('anvil_setNonce', [address, `0x${nonce.toString(16)}`]);
  return w.provider.getSigner(address);
}

const exchange = () => impersonate(getAddress(`0x${'e1'.repeat(20)}`), 2_000_000);

async function sendFromSafe(token, amount, data) {
  const singleton = await deploy(w.bob, `${SAFE}/Safe.sol/Safe.json`);
  const proxy = await deploy(w.bob, `${SAFE}/proxies/SafeProxy.sol/SafeProxy.json`, singleton);
  const safe = singleton.attach(proxy.target);
  await mined(safe.setup([w.bob], 1, ZeroAddress, '0x', ZeroAddress, ZeroAddress, 0, ZeroAddress));
  await mined(token.mint(safe, amount));
  const approval = `0x${w.bob.address.slice(2).padStart(64, '0')}${'0'.repeat(64)}01`;
  await mined(safe.execTransaction(token, 0, data, 0, 0, 0, 0, ZeroAddress, ZeroAddress, approval));
  return safe;
}

it('refunds accounts of any shape, and holds what machinery sent', async () => {
  const [holder, token] = [await deploy(w.admin, 'PlainHolder'), await w.erc20()];
  const transfer = token.interface.encodeFunctionData('transfer', [holder.target, 10n]);
  const funded = async (name) => {
    const contract = await deploy(w.alice, name);
    await mined(token.mint(contract, 10n));
    return contract;
  };
  const [owned, other] = [await funded('OwnedAccount'), await funded('FactoryAccount')];
  const [multicall, pool] = [await funded('PublicMulticall'), await funded('PayingPool')];
  const [router, hot] = [await deploy(w.alice, 'PayingRouter'), await exchange()];
  await mined(owned.execute(token, 0, transfer));
  await mined(other.perform([[token, transfer]]));
  const safe = await sendFromSafe(token, 10n, transfer);
  await mined(multicall.aggregate([[token, transfer]]));
  await mined(pool.swap(token, holder, 10n));
  await mined(token.mint(w.alice, 10n));
  await mined(token.connect(w.alice).approve(router, 10n));
  await mined(router.pay(token, holder, 10n));
  await strand(token, hot, holder, 10n);
  await mined(token.mint(holder, 10n));
  const run = await refund(holder);

  expect(await balances(token, owned, other, safe)).toEqual([10n, 10n, 10n]);
  expect(await balances(token, multicall, pool, router, hot, holder)).toEqual([
    0n,
    0n,
    0n,
    0n,
    50n,
  ]);
  expect(run.code).toBe(1);
  for (const reason of ['exchange', 'a router', 'as a mint']) expect(run.output).toContain(reason);

  const again = await refund(holder, ['--include-unclear']);
  expect([again.code, await token.balanceOf(holder)]).toEqual([1, 50n]);
  for (const reason of ['exchange', 'minted', 'a pool', 'a router'])
    expect(again.output).toContain(reason);
});

it('warns of a skip that matches nothing', async () => {
  const [vault, token] = [await w.vault(), await w.erc20()];
  await strand(token, w.alice, vault, 7n);
  const run = await refund(vault, [...overrides(`${id('a typo')},skip`), '--dry-run']);

  expect(run.stderr).toContain(`The override for ${id('a typo')} matches nothing`);
});

it('takes a recipient or "skip" for a held refund, and pays it once', async () => {
  const [vault, token, hot] = [await w.vault(), await w.erc20(), await exchange()];
  const [paid, skipped] = [
    await strand(token, hot, vault, 30n),
    await strand(token, hot, vault, 50n),
  ];
  await strand(token, w.alice, vault, 7n);
  const flags = overrides(`${paid.hash},${w.dave.address}`, `${skipped.hash},skip`);

  expect([(await refund(vault, flags)).code, (await refund(vault, flags)).code]).toEqual([0, 0]);
  expect(await balances(token, w.dave, w.alice, hot, vault)).toEqual([30n, 7n, 0n, 50n]);
  expect((await scan(w.url, vault)).holding(token).senders).toMatchObject([
    { amount: '50', transactions: [skipped.hash] },
  ]);
});

it('refunds no lookalike, even when the real sender has been paid', async () => {
  const [vault, token] = [await w.vault(), await w.erc20('USD', 6)];
  const real = w.alice.address.toLowerCase();
  const lookalike = await impersonate(
    getAddress(`${real.slice(0, 6)}${'0'.repeat(32)}${real.slice(-4)}`),
  );
  await strand(token, w.alice, vault, 5_000_000_000n);
  await strand(token, lookalike, vault, 0n);
  await strand(token, lookalike, vault, 5000n);

  expect([(await refund(vault)).code, (await refund(vault)).code]).toEqual([0, 0]);
  expect(await balances(token, w.alice, lookalike)).toEqual([5_000_000_000n, 0n]);
});

it('subtracts what a sender already got, and shares a shortfall in proportion only when asked to', async () => {
  const [holder, repaid, short] = [
    await deploy(w.admin, 'PlainHolder'),
    await w.erc20(),
    await w.erc20(),
  ];
  for (const token of [repaid, short]) await strand(token, w.alice, holder, 100n);
  const sent = await strand(repaid, w.bob, holder, 300n);
  await strand(short, w.bob, holder, 300n);
  await mined(holder.rescueERC20(repaid, w.alice, 40n));
  await mined(holder.rescueERC20(repaid, w.admin, 120n));
  await mined(repaid.connect(w.admin).transfer(w.bob, 120n));
  await mined(holder.rescueERC20(short, w.treasury, 200n));

  expect((await refund(holder)).code).toBe(1);
  expect(await balances(short, w.alice, w.bob)).toEqual([0n, 0n]);
  // The 120 that Bob got is less than he sent, so only a person knows that it was part of his
  // refund.
  const answer = {
    transaction: sent.hash,
    paid: '120e-18',
    checked: await w.provider.getBlockNumber(),
  };
  const flags = [
    '--share-shortfall',
    '--overrides',
    scratchFile('answers.json', JSON.stringify([answer])),
  ];
  await ok(w.url, ['rescue', holder, '--refund', '--yes', ...flags]);
  expect(await balances(repaid, w.alice, w.bob)).toEqual([100n, 300n]);
  expect(await balances(short, w.alice, w.bob)).toEqual([50n, 150n]);
});

describe('an exit that pays its caller', () => {
  it('refunds once, beside a held transfer of the same amount or funding by the admin', async () => {
    const holder = await deploy(w.admin, 'CallerPayingHolder');
    const [twin, funded] = [await w.erc20(), await w.erc20()];
    await strand(twin, await exchange(), holder, 100n);
    await strand(funded, w.admin, holder, 500n);
    for (const token of [twin, funded]) await strand(token, w.alice, holder, 100n);

    expect([(await refund(holder)).code, (await refund(holder)).code]).toEqual([1, 1]);
    expect(await balances(twin, w.alice, w.admin, holder)).toEqual([100n, 0n, 100n]);
    expect(await balances(funded, w.alice, w.admin, holder)).toEqual([100n, 0n, 500n]);
  });

  it('pays an override once', async () => {
    const [holder, token] = [await deploy(w.admin, 'CallerPayingHolder'), await w.erc20()];
    const [moved, skipped] = [
      await strand(token, w.alice, holder, 100n),
      await strand(token, w.bob, holder, 300n),
    ];
    const flags = overrides(`${moved.hash},${w.dave.address}`, `${skipped.hash},skip`);

    expect([(await refund(holder, flags)).code, (await refund(holder, flags)).code]).toEqual([
      0, 0,
    ]);
    expect(await balances(token, w.dave, w.alice, holder)).toEqual([100n, 0n, 300n]);
  });
});

describe('an exit that takes the whole balance', () => {
  it.each(['the same', 'a fresh'])(
    'puts back what it cannot refund, for a run with %s state folder',
    async (state) => {
      const [holder, token] = [
        await deploy(w.admin, 'SweepingHolder'),
        await deploy(w.minter, 'BlocklistToken'),
      ];
      const options = state === 'the same' ? { dir: scratch() } : {};
      await strand(token, w.alice, holder, 100n);
      await strand(token, w.bob, holder, 300n);
      await mined(token.setBlocked(w.bob, true));
      expect((await refund(holder, [], options)).code).toBe(1);
      expect(await balances(token, w.alice, w.admin, holder)).toEqual([100n, 0n, 300n]);

      await mined(token.setBlocked(w.bob, false));
      await ok(w.url, ['rescue', holder, '--refund', '--yes'], options);
      expect(await balances(token, w.alice, w.bob, w.admin)).toEqual([100n, 300n, 0n]);
    },
  );

  it('is refused while any of it is owed', async () => {
    const [holder, token] = [await deploy(w.admin, 'SweepingHolder'), await w.erc20()];
    await mined(token.mint(w.bob, 300n));
    await mined(token.connect(w.bob).approve(holder, 300n));
    await mined(holder.connect(w.bob).deposit(token, 300n));
    await strand(token, w.alice, holder, 100n);
    const run = await refund(holder, ['--include-unclear']);

    expect([run.code, await token.balanceOf(holder)]).toEqual([1, 400n]);
    expect(run.output).toContain('part of that is owed to users');
  });
});

it('pays the others when one sender refuses in an ERC-777 hook', async () => {
  await installErc1820(w.minter);
  const [holder, hook, senders] = [
    await deploy(w.admin, 'PlainHolder'),
    await deploy(w.minter, 'ERC777RefusingHook'),
    [w.alice, w.bob, w.carol],
  ];
  const token = await deploy(
    w.minter,
    'oz4/build/contracts/ERC777PresetFixedSupply.json',
    'Seven',
    'SVN',
    [],
    300n,
    w.minter,
  );
  for (const sender of senders) {
    await mined(token.transfer(sender, 100n));
    await mined(token.connect(sender).transfer(holder, 100n));
  }
  const registry = new Contract(
    ERC1820,
    ['function setInterfaceImplementer(address,bytes32,address)'],
    w.bob,
  );
  await mined(registry.setInterfaceImplementer(w.bob, id('ERC777TokensRecipient'), hook));
  const run = await refund(holder);

  expect([run.code, await balances(token, ...senders, holder)]).toEqual([
    1,
    [100n, 0n, 100n, 100n],
  ]);
  expect(run.output).toContain(w.bob.address);
  expect(run.output).toContain('not wanted');
});
