import { describe, expect, it } from 'vitest';
import { mined } from '../support/chain';
import { cli, ok, scan, scratch } from '../support/cli';
import { deploy } from '../support/contracts';
import { faulty } from '../support/refunds';
import { deploySafe, executeBatch, executeCalls } from '../support/safe';
import { ETHER, strand, strandCoin, strandNft, useChain } from '../support/world';
import { exitOf, expectRescued, stranded } from './support';

const w = useChain();
const refund = (holder, ...flags) => ['rescue', holder, '--refund', '--yes', ...flags];

async function twoMistakes(holder, [first, second], given = undefined) {
  const token = given ?? (await w.erc20());
  await strand(token, w.alice, holder, first);
  await strand(token, w.bob, holder, second);
  const balances = (...others) =>
    Promise.all([w.alice, w.bob, holder, ...others].map((who) => token.balanceOf(who)));
  return { holder, token, balances };
}

describe('a number that is no amount in base units', () => {
  it.each([
    [100n, [300n * ETHER, 70n * ETHER]],
    [100n, [30n, 20n]],
    [10_000n, [3000n, 2000n]],
    [ETHER, [300_000_000n, 70_000_000n]],
  ])('is a share of %i, with %s there', async (whole, amounts) => {
    const { holder, balances } = await twoMistakes(
      await deploy(w.admin, 'ShareExit', whole),
      amounts,
    );
    await ok(w.url, refund(holder));
    expect(await balances(w.admin)).toEqual([...amounts, 0n, 0n]);
  });

  it('counts whole tokens, and what is beyond those stays due', async () => {
    const amounts = [300n * ETHER, 70n * ETHER + ETHER / 2n];
    const { holder, token, balances } = await twoMistakes(
      await deploy(w.admin, 'WholeTokensExit'),
      amounts,
    );
    expect((await cli(w.url, refund(holder))).output).toContain('moves only multiples of 1');
    expect(await balances()).toEqual([300n * ETHER, 70n * ETHER, ETHER / 2n]);
    expect((await scan(w.url, holder)).holding(token).senders).toMatchObject([
      { address: w.bob.address, amount: `${ETHER / 2n}` },
    ]);
  });
});

it("a function that works once takes all the refunds through the admin's wallet", async () => {
  const { holder, balances } = await twoMistakes(await deploy(w.admin, 'OneShotExit'), [30n, 20n]);
  await ok(w.url, refund(holder));
  expect(await balances(w.admin)).toEqual([30n, 20n, 0n, 0n]);
});

describe('a way out that ends in a second contract', () => {
  async function behindVault(name, admin = w.admin) {
    const vault = await deploy(w.minter, name, admin);
    return {
      vault,
      ...(await twoMistakes(await deploy(w.minter, 'VaultPayingExit', vault), [30n, 20n])),
    };
  }

  it("goes on by that contract's own way out, and leaves its funds alone", async () => {
    const funds = await behindVault('AmountVault');
    const { holder, vault, token, balances } = funds;
    await mined(token.mint(vault, 999n));
    expect(await exitOf(w, funds)).toMatchObject({
      payee: vault.target,
      onward: { caller: w.admin.address },
    });
    await ok(w.url, refund(holder));
    await ok(w.url, refund(holder));
    expect(await balances(vault)).toEqual([30n, 20n, 0n, 999n]);
  });

  it.each([0, 1, 2, 3])(
    "passes through the admin's wallet too, with a crash at transaction %i",
    async (sent) => {
      const { holder, vault, balances } = await behindVault('SweptVault');
      const dir = scratch();
      if (sent > 0) await cli(w.url, refund(holder), { dir, ...faulty('after', sent) });
      await ok(w.url, refund(holder), { dir });
      expect(await balances(vault, w.admin)).toEqual([30n, 20n, 0n, 0n, 0n]);
    },
  );

  it("leaves both contracts' books right for a machine with no journal, also with a fee", async () => {
    const { holder, vault, token } = await behindVault('AmountVault');
    const { hash } = await strand(token, w.alice, vault, 40n);
    await ok(w.url, refund(holder, '--fee', '10', '--fee-to', w.treasury));
    const inVault = (await scan(w.url, vault)).holding(token);
    expect(inVault).toMatchObject({
      balance: '40',
      owed: '0',
      senders: [{ amount: '40', transactions: [hash] }],
    });
    await strand(token, w.carol, holder, 9n);
    expect((await scan(w.url, holder)).holding(token)).toMatchObject({
      stuck: '9',
      senders: [{ hold: null }],
    });
  });

  it('is refused where the second call would take what that contract holds', async () => {
    const { holder, vault, token, balances } = await behindVault('SweptVault');
    await mined(token.mint(vault, 999n));
    expect((await cli(w.url, refund(holder))).code).toBe(1);
    expect(await balances(vault)).toEqual([0n, 0n, 50n, 999n]);
  });

  it.each(['AmountVault', 'SweptVault'])(
    'is one batch of a Safe that owns the %s, and passes verify',
    async (name) => {
      const safe = await deploySafe(w.minter, [w.dave, w.treasury], 2);
      const { holder, vault, balances } = await behindVault(name, safe);
      const dir = scratch();
      await ok(w.url, ['rescue', holder, '--refund', '--safe-batch', 'batch.json'], {
        dir,
        key: null,
      });
      await ok(w.url, ['verify', 'batch.json'], { dir, key: null });
      await executeBatch(safe, `${dir}/batch.json`, [w.dave, w.treasury]);
      expect(await balances(vault, safe)).toEqual([30n, 20n, 0n, 0n, 0n]);
    },
  );

  it('is said to end there if that contract has none', async () => {
    const vault = await w.erc20();
    const funds = await twoMistakes(await deploy(w.minter, 'VaultPayingExit', vault), [30n, 20n]);
    expect((await exitOf(w, funds)).onward).toEqual({ verdict: 'none-found' });
    const { stdout } = await ok(w.url, ['scan', funds.holder]);
    expect(stdout).toContain('--pay-from');
    expect(stdout).not.toMatch(/can (return|move) it/);
  });
});

describe('the coin, sent with 2,300 gas', () => {
  async function sentBySafe(holder) {
    const safe = await deploySafe(w.minter, [w.dave], 1);
    await strandCoin(w.dave, safe, ETHER);
    await executeCalls(safe, [{ to: holder.target, value: ETHER, data: '0x' }], [w.dave]);
    return safe;
  }

  it('passes through a Safe that makes the call', async () => {
    const holder = await deploy(
      w.minter,
      'StipendToCallerExit',
      await deploySafe(w.minter, [w.admin], 1),
    );
    await strandCoin(w.bob, holder, ETHER);
    const before = await w.coin(w.bob);
    await ok(w.url, refund(holder));
    expect((await w.coin(w.bob)) - before).toBe(ETHER);
  });

  it("reaches a Safe in a key's one transaction, by an access list", async () => {
    const holder = await deploy(w.minter, 'StipendExit', w.admin);
    const safe = await sentBySafe(holder);
    expect(
      (await ok(w.url, refund(holder, '--include-unclear', '--json'))).json().steps,
    ).toHaveLength(1);
    expect(await w.coin(safe)).toBe(ETHER);
  });

  it('reaches a Safe through the Safe that is the admin', async () => {
    const admin = await deploySafe(w.minter, [w.admin], 1);
    const holder = await deploy(w.minter, 'StipendExit', admin);
    const safe = await sentBySafe(holder);
    await ok(w.url, refund(holder, '--include-unclear'));
    expect([await w.coin(safe), await w.coin(admin)]).toEqual([ETHER, 0n]);
  });

  it('reaches a Safe that is the fixed payee', async () => {
    const safe = await deploySafe(w.minter, [w.dave], 1);
    const funds = await stranded(w, await deploy(w.admin, 'StipendToTreasuryExit', safe), 'native');
    await expectRescued(w, funds, { to: safe });
  });
});

describe('a transfer that takes more than its amount', () => {
  it('refunds each sender less a flat fee on top', async () => {
    const holder = await deploy(w.admin, 'DirectRescuer', w.admin);
    const { balances } = await twoMistakes(
      holder,
      [300n * ETHER, 70n * ETHER],
      await deploy(w.minter, 'FlatFeeToken'),
    );
    await ok(w.url, refund(holder));
    expect(await balances()).toEqual([300n * ETHER - ETHER / 2n, 70n * ETHER - ETHER / 2n, 0n]);
  });

  async function carrying() {
    const token = await deploy(w.minter, 'CarriedToken');
    const nft = await deploy(w.minter, 'CarryingNft', token);
    const holder = await deploy(w.admin, 'NftAndTokenExit');
    const { hash } = await strandNft(nft, w.alice, holder, 1);
    await strand(token, w.bob, holder, 5n * ETHER);
    return { token, nft, holder, hash };
  }

  it('returns an NFT with the token that it carries, and pays that only once', async () => {
    const { token, nft, holder, hash } = await carrying();
    await ok(w.url, refund(holder, '--include-unclear', '--tx', hash));
    await ok(w.url, refund(holder));
    const balances = await Promise.all([w.alice, w.bob].map((who) => token.balanceOf(who)));
    expect([await nft.ownerOf(1), ...balances]).toEqual([w.alice.address, ETHER, 5n * ETHER]);
  });

  it('leaves the NFT where the token is not to go with it', async () => {
    const { token, nft, holder } = await carrying();
    await strand(token, w.alice, holder, 10n * ETHER);
    expect((await cli(w.url, refund(holder))).code).toBe(1);
    expect([await nft.ownerOf(1), await token.balanceOf(w.alice)]).toEqual([
      holder.target,
      10n * ETHER,
    ]);
  });
});

it("a timelock's own function goes before its delay", async () => {
  const funds = await stranded(w, await deploy(w.minter, 'GuardedTimelock', [w.dave], w.admin));
  expect((await exitOf(w, funds)).caller).toBe(w.admin.address);
  await expectRescued(w, funds);
});

it("a Governor's own function is used though the signer cannot propose for the rest", async () => {
  const { holder, token } = await stranded(
    w,
    await deploy(w.admin, 'GovernorWithCoinExit', w.dave),
  );
  await strandCoin(w.bob, holder, ETHER);
  const run = await cli(w.url, refund(holder, '--include-unclear'));
  expect([run.code, run.output]).toEqual([1, expect.stringContaining('cannot propose')]);
  expect([await w.coin(holder), await token.balanceOf(holder)]).toEqual([0n, 1000n]);
});

it('a push to the beneficiary that a contract names is no sign that it uses the token', async () => {
  const { holder, token } = await stranded(
    w,
    await deploy(w.minter, 'BeneficiaryExit', w.treasury),
  );
  expect((await scan(w.url, holder)).holding(token)).toMatchObject({
    stuck: '1000',
    exit: { payee: w.treasury.address },
  });
});
