import { readdirSync } from 'node:fs';
import { id, MaxUint256, Wallet, ZeroAddress } from 'ethers';
import { describe, expect, it } from 'vitest';
import { keyOf, mined } from '../support/chain';
import { cli, ok, scan, scratch } from '../support/cli';
import { deploy } from '../support/contracts';
import { lacking } from '../support/gateway';
import { REFUNDED, strandedUnder, UNTOUCHED } from '../support/governance';
import { faulty } from '../support/refunds';
import { DAY, deploySafe, deployTimelock, executeBatch, passTime } from '../support/safe';
import { approved, strand, useChain } from '../support/world';
import { exitOf, expectRefused, expectRescued, stranded } from './support';

const w = useChain();
const ENABLE = { flags: ['--enable'] };
const strandedIn = async (name, ...args) => stranded(w, await deploy(w.admin, name, ...args));
const staysOf = ({ enabledBy }) => enabledBy.map(({ stays }) => stays);

describe('a way out that needs an enabling call', () => {
  it('is taken only with --enable, and the setting is put back', async () => {
    const funds = await strandedUnder(w, w.admin, 'RescuerExit');
    const { holder, refund, balances } = funds;
    expect(await exitOf(w, funds)).toMatchObject({
      verdict: 'admin',
      caller: w.admin.address,
      enabledBy: [{ contract: holder.target, caller: w.admin.address, stays: false }],
    });
    const refused = await cli(w.url, [...refund, '--yes']);
    expect([refused.code, refused.output, await balances()]).toEqual([
      1,
      expect.stringContaining('--enable'),
      UNTOUCHED,
    ]);
    expect((await ok(w.url, [...refund, '--enable', '--yes'])).output).toContain('puts that back');
    expect([await balances(), await holder.rescuer()]).toEqual([REFUNDED, ZeroAddress]);
  });

  it('says in the plan what cannot be put back', async () => {
    const funds = await strandedIn('LastingRescuerExit', w.admin);
    expect(staysOf(await exitOf(w, funds))).toEqual([true]);
    expect((await expectRescued(w, funds, ENABLE)).output).toContain('stays in effect');
  });

  it('grants a role that no getter names, once for all holdings, and revokes it', async () => {
    const { holder, refund, balances } = await strandedUnder(w, w.admin, 'UngrantedRoleExit');
    await mined(w.carol.sendTransaction({ to: holder, value: 7n }));
    const { steps } = (
      await ok(w.url, [...refund, '--enable', '--include-unclear', '--yes', '--json'])
    ).json();
    expect(steps).toHaveLength(5);
    expect([await balances(), await w.coin(holder)]).toEqual([REFUNDED, 0n]);
    expect(await holder.hasRole(id('MOVER'), w.admin)).toBe(false);
  });

  it('unlists a token that it has listed, and does not ban it', async () => {
    const funds = await strandedIn('ListedTokenExit', w.admin);
    const { holder, token } = funds;
    await expectRescued(w, funds, ENABLE);
    await strand(token, w.bob, holder, 5n);
    await expect(holder.shift.staticCall(token, w.bob, 5n)).rejects.toThrow();
    await mined(holder.list(token));
    await mined(holder.shift(token, w.bob, 5n));
  });

  it('is found for each of many tokens', async () => {
    const holder = await deploy(w.admin, 'ListedTokenExit', w.admin);
    const tokens = [];
    for (const symbol of 'ABCD')
      tokens.push((await stranded(w, holder, 'erc20', await w.erc20(symbol))).token);
    await ok(w.url, ['rescue', holder, '--refund', '--enable', '--yes']);
    for (const token of tokens) expect(await token.balanceOf(w.alice)).toBe(1000n);
  });

  it('goes one call deeper where a refused call starts to work', async () => {
    const funds = await strandedIn('TwoStepModuleExit', w.admin);
    expect((await exitOf(w, funds)).enabledBy).toHaveLength(2);
    await expectRescued(w, funds, ENABLE);
  });

  it('puts back both fields of a setting that no getter of the token shows', async () => {
    const funds = await strandedIn('TwoFieldsExit');
    await mined(funds.holder.configure(funds.token, false, 777n));
    await expectRescued(w, funds, ENABLE);
    expect(await funds.holder.capOf(funds.token, 0)).toBe(777n);
  });

  it('grants just the bit that is needed, and leaves the roles that the admin had', async () => {
    const funds = await strandedIn('RoleBitsExit');
    await mined(funds.holder.grant(w.admin, 2n));
    await expectRescued(w, funds, ENABLE);
    expect(await funds.holder.rolesOf(w.admin)).toBe(2n);
  });

  it("grants a role in another contract, which only the holder's code names", async () => {
    const roles = await deploy(w.minter, 'UngrantedRoleExit', w.admin);
    await expectRescued(w, await strandedIn('ExternalRoleExit', roles), ENABLE);
    expect(await roles.hasRole(id('SWEEPER'), w.admin)).toBe(false);
  });

  it("grants an AccessManager's role that no one has", async () => {
    const manager = await deploy(
      w.minter,
      '@openzeppelin/contracts/build/contracts/AccessManager.json',
      w.admin,
    );
    const funds = await strandedIn('ManagedRescuer', manager);
    const { selector } = funds.holder.interface.getFunction('rescueERC20');
    await mined(manager.connect(w.admin).setTargetFunctionRole(funds.holder, [selector], 7));
    await expectRescued(w, funds, ENABLE);
    expect((await manager.hasRole(7, w.admin))[0]).toBe(false);
  });

  it.each(['TwoListsExit', 'SilentListsExit'])(
    'lists the token and the admin in a %s',
    async (name) => {
      const { holder, token } = await strandedIn(name);
      await ok(w.url, ['rescue', holder, '--refund', '--enable', '--yes']);
      const after = [token.balanceOf(w.alice), holder.isListed(token), holder.isRecipient(w.admin)];
      expect(await Promise.all(after)).toEqual([1000n, false, false]);
    },
  );

  it('turns a switch on, and off again', async () => {
    const funds = await strandedIn('SwitchedExit');
    await expectRescued(w, funds, ENABLE);
    expect(await funds.holder.isOn()).toBe(false);
  });

  it('points a setting at the admin for an approval, and back at its contract', async () => {
    const router = await deploy(w.minter, 'PlainHolder');
    const funds = await strandedIn('RouterApprovingExit', router);
    expect(staysOf(await exitOf(w, funds))).toEqual([false, true]);
    await expectRescued(w, funds, ENABLE);
    expect([
      await funds.holder.router(),
      await funds.token.allowance(funds.holder, w.admin),
    ]).toEqual([router.target, MaxUint256]);
  });

  it('has an NFT approved, which leaves nothing behind', async () => {
    const funds = await stranded(w, await deploy(w.admin, 'NftApprovingExit'), 'erc721');
    expect(staysOf(await exitOf(w, funds))).toEqual([false]);
    await expectRescued(w, funds, ENABLE);
  });

  it('serves release too', async () => {
    const { holder, token } = await strandedIn('RescuerExit', w.admin);
    await ok(w.url, [
      'release',
      holder,
      '--token',
      token,
      '--all',
      '--to',
      w.treasury,
      '--enable',
      '--yes',
    ]);
    expect([await token.balanceOf(w.treasury), await holder.rescuer()]).toEqual([
      1000n,
      ZeroAddress,
    ]);
  });

  it.each([1, 2, 3])('is put back by resume after a crash at transaction %i', async (sent) => {
    const { holder, refund, balances } = await strandedUnder(w, w.admin, 'RescuerExit');
    const dir = scratch();
    await cli(w.url, [...refund, '--enable', '--yes'], { dir, ...faulty('after', sent) });
    await ok(w.url, ['resume', '--yes'], { dir });
    expect([await balances(), await holder.rescuer()]).toEqual([REFUNDED, ZeroAddress]);
  });

  it('goes through a timelock', async () => {
    const timelock = await deployTimelock(w.minter, 'oz4', [w.admin], [w.admin]);
    const { holder, refund, balances } = await strandedUnder(w, timelock, 'RescuerExit');
    const dir = scratch();
    await ok(w.url, [...refund, '--enable', '--yes'], { dir });
    await passTime(w.provider, DAY);
    await ok(w.url, ['resume', '--yes'], { dir });
    expect([await balances(), await holder.rescuer()]).toEqual([REFUNDED, ZeroAddress]);
  });
});

describe('a Safe that enables a way out', () => {
  async function underSafe(name) {
    const safe = await deploySafe(w.minter, [w.admin, w.carol], 2);
    return { safe, dir: scratch(), ...(await strandedUnder(w, safe, name)) };
  }

  it('passes verify where all is put back', async () => {
    const { safe, dir, refund, balances } = await underSafe('RescuerExit');
    await ok(w.url, [...refund, '--enable', '--safe-batch', 'batch.json'], { dir, key: null });
    await ok(w.url, ['verify', 'batch.json'], { dir, key: null });
    await executeBatch(safe, `${dir}/batch.json`, [w.admin, w.carol]);
    expect(await balances()).toEqual(REFUNDED);
  });

  it('gets one finding for what stays, which a signer is shown and may sign', async () => {
    const { dir, refund, balances } = await underSafe('LastingRescuerExit');
    await ok(w.url, [...refund, '--enable', '--yes'], { dir });
    const file = readdirSync(dir).find((name) => name.startsWith('safe-'));
    const verified = await cli(w.url, ['verify', file, '--json'], { dir, key: null });
    expect([verified.code, verified.json().findings]).toMatchObject([3, [{ kind: 'enabling' }]]);
    const signed = await ok(w.url, ['sign', `${dir}/${file}`, '--yes'], { key: keyOf(3) });
    expect([signed.output, await balances()]).toEqual([
      expect.stringMatching(/stays\s+in\s+effect/),
      REFUNDED,
    ]);
  });
});

describe('no way out is enabled', () => {
  async function besideDeposits(name) {
    const staked = await w.erc20('STK');
    const funds = await strandedIn(name, staked);
    await approved(staked, w.carol, funds.holder, 100n);
    await mined(funds.holder.connect(w.carol).stake(100n));
    return funds;
  }

  it('where the endpoint does not show what the call writes', async () => {
    const { url } = await lacking(w.url, /createAccessList/);
    const exit = await exitOf(w, await strandedIn('RescuerExit', w.admin), { url });
    expect(exit).toMatchObject({
      verdict: 'none-found',
      note: expect.stringContaining('eth_createAccessList'),
    });
  });

  it.each([
    ['by a switch that cannot be turned off', () => strandedIn('SwitchedForGoodExit')],
    ['where the module has to be a contract', () => strandedIn('CodeOnlyModuleExit', w.admin)],
    ['where the admin would be called back', () => strandedIn('CallingBackExit')],
    [
      'where only a contract is paid',
      async () => stranded(w, await deploy(w.admin, 'PaysOnlyCodeExit'), 'native'),
    ],
    ['where a stranger could get there first', () => strandedIn('OpenedToAllExit')],
    [
      "by replacing the contract's own token",
      async () => strandedIn('ReplaceableTokenExit', await w.erc20()),
    ],
    ["by taking a person's place", () => strandedIn('RouterApprovingExit', w.treasury)],
    [
      'by replacing a person whom no getter shows',
      () => strandedIn('HiddenRescuerExit', Wallet.createRandom()),
    ],
    ['by shutting depositors in', () => besideDeposits('LockingSuccessorExit')],
    ['by letting anyone push the deposits out', () => besideDeposits('FlushingSuccessorExit')],
    ['by a call that anyone can make', () => strandedIn('UnguardedRescuerExit')],
  ])('%s', async (_, setUp) => {
    const funds = await setUp();
    expect((await exitOf(w, funds)).verdict).toBe('none-found');
    await expectRefused(w, funds, ENABLE);
  });

  it('by taking the right from a rescuer that has it, even one that cannot act', async () => {
    const funds = await strandedIn('RescuerExit', w.admin);
    await mined(funds.holder.appoint(await deploy(w.minter, 'PlainHolder')));
    expect(await exitOf(w, funds)).toMatchObject({
      verdict: 'none-found',
      note: expect.stringContaining('Only'),
    });
  });
});

it('an approval that anyone can ask for is a way out for anyone, though the admin has its own', async () => {
  const funds = await strandedIn('OpenApprovalExit');
  const report = await scan(w.url, funds.holder);
  expect([report.holding(funds.token).exit.verdict, report.stderr]).toEqual([
    'anyone',
    expect.stringContaining('ANYONE can take'),
  ]);
  await expectRescued(w, funds);
  expect(await funds.token.allowance(funds.holder, w.admin)).toBe(0n);
});
