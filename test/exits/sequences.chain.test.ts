import { describe, expect, it } from 'vitest';
import { mined } from '../support/chain';
import { cli, ok, scan, scratch } from '../support/cli';
import { deploy } from '../support/contracts';
import { lacking } from '../support/gateway';
import { GOVERNORS, REFUNDED, strandedUnder, UNTOUCHED } from '../support/governance';
import { faulty } from '../support/refunds';
import { DAY, deploySafe, deployTimelock, executeBatch, passTime } from '../support/safe';
import { strand, useChain } from '../support/world';
import { exitOf, expectRescued, stranded } from './support';

const w = useChain();

describe('an exit that works only while paused', () => {
  it('is used between a pause and its end, and the plan says so', async () => {
    const funds = await strandedUnder(w, w.admin, 'PausedExit');
    expect(await exitOf(w, funds)).toMatchObject({ verdict: 'admin', needs: expect.anything() });
    expect((await ok(w.url, [...funds.refund, '--yes'])).output).toContain('This plan pauses');
    expect([await funds.balances(), await funds.holder.paused()]).toEqual([REFUNDED, false]);
  });

  it('is one transaction behind a Safe or a Governor', async () => {
    const [safe, dir] = [await deploySafe(w.minter, [w.dave, w.treasury], 2), scratch()];
    const bySafe = await strandedUnder(w, safe, 'PausedExit');
    await ok(w.url, [...bySafe.refund, '--safe-batch', 'batch.json'], { dir, key: null });
    await executeBatch(safe, `${dir}/batch.json`, [w.dave, w.treasury]);

    const { admin, vote } = await GOVERNORS.plain(w);
    const byVote = await strandedUnder(w, admin, 'PausedExit');
    await ok(w.url, [...byVote.refund, '--yes'], { dir });
    await vote();
    await ok(w.url, ['resume', '--yes'], { dir });
    for (const { balances, holder } of [bySafe, byVote])
      expect([await balances(), await holder.paused()]).toEqual([REFUNDED, false]);
  });

  it('is refused where a guardian would pause for as long as a vote takes', async () => {
    const holder = await deploy(w.admin, 'GuardedPauseExit', (await GOVERNORS.plain(w)).admin);
    await strand(await w.erc20(), w.alice, holder, 5n);
    expect((await cli(w.url, ['rescue', holder, '--refund', '--yes'])).stderr).toContain(
      'would stay paused',
    );
    expect(await holder.paused()).toBe(false);
  });

  it.each([false, true])(
    'behind a timelock pauses only if it can unpause (cancelled: %s)',
    async (isCancelled) => {
      const [timelock, dir] = [
        await deployTimelock(w.minter, 'oz4', [w.admin], [w.admin]),
        scratch(),
      ];
      const { holder, refund, balances } = await strandedUnder(w, timelock, 'PausedExit');
      await ok(w.url, [...refund, '--yes'], { dir });
      const [unpause] = (await timelock.queryFilter('CallScheduled')).at(-1).args;
      if (isCancelled) await mined(timelock.connect(w.admin).cancel(unpause));
      await passTime(w.provider, DAY);
      await cli(w.url, ['resume', '--yes'], { dir });
      expect([await balances(), await holder.paused()]).toEqual([
        isCancelled ? UNTOUCHED : REFUNDED,
        false,
      ]);
    },
  );

  it.each(['nothing', 'shift', 'unpause'])(
    'under an AccessManager that delays %s is never left paused',
    async (slow) => {
      const manager = await deploy(
        w.minter,
        '@openzeppelin/contracts/build/contracts/AccessManager.json',
        w.admin,
      );
      const { holder, refund, balances } = await strandedUnder(w, manager, 'ManagedPausedExit');
      await mined(manager.connect(w.admin).grantRole(7, w.admin, DAY));
      if (slow !== 'nothing')
        await mined(
          manager
            .connect(w.admin)
            .setTargetFunctionRole(holder, [holder[slow].fragment.selector], 7),
        );
      await cli(w.url, [...refund, '--yes']);
      const pauses = (await holder.queryFilter('Paused')).length;
      expect([await balances(), await holder.paused(), pauses]).toEqual(
        slow === 'nothing' ? [REFUNDED, false, 1] : [UNTOUCHED, false, 0],
      );
    },
  );

  it('is none where the pause cannot be undone', async () => {
    expect(await exitOf(w, await strandedUnder(w, w.admin, 'ShutdownExit'))).toMatchObject({
      verdict: 'none-found',
    });
  });

  it("leaves someone else's pause in place", async () => {
    const { holder, refund, balances } = await strandedUnder(w, w.admin, 'PausedExit');
    await mined(holder.connect(w.admin).pause());
    await ok(w.url, [...refund, '--yes']);
    expect([await balances(), await holder.paused()]).toEqual([REFUNDED, true]);
  });
});

describe('after a kill', () => {
  const isAsFound = {
    PausedExit: async ({ holder }) => !(await holder.paused()),
    ApprovingExit: async ({ holder, token }) => (await token.allowance(holder, w.admin)) === 0n,
  };

  it.each(Object.keys(isAsFound).flatMap((name) => [3, 5].map((nth) => [name, nth])))(
    'resume leaves %s as it was found (write %i)',
    async (name, nth) => {
      const [funds, dir] = [await strandedUnder(w, w.admin, name), scratch()];
      expect(
        (await cli(w.url, [...funds.refund, '--yes'], { dir, ...faulty('before', nth) })).code,
      ).toBe('SIGKILL');
      expect(await isAsFound[name](funds)).toBe(false);
      await ok(w.url, ['resume', '--yes'], { dir });
      expect([await funds.balances(), await isAsFound[name](funds)]).toEqual([REFUNDED, true]);
    },
  );

  it.each(Object.keys(isAsFound))('%s is put back even if the refunds then fail', async (name) => {
    const [holder, token, dir] = [
      await deploy(w.minter, name, w.admin),
      await deploy(w.minter, 'FreezingToken'),
      scratch(),
    ];
    await strand(token, w.alice, holder, 30n);
    await cli(w.url, ['rescue', holder, '--refund', '--yes'], { dir, ...faulty('before', 3) });
    await mined(token.setPaused(true));
    expect((await cli(w.url, ['resume', '--yes'], { dir })).code).toBe(1);
    expect([await token.balanceOf(holder), await isAsFound[name]({ holder, token })]).toEqual([
      30n,
      true,
    ]);
  });
});

it('refunds by an approval are settled for a later scan', async () => {
  const { holder, token, refund, balances } = await strandedUnder(w, w.admin, 'ApprovingExit');
  await ok(w.url, [...refund, '--yes']);
  expect(await balances()).toEqual(REFUNDED);
  await strand(token, w.carol, holder, 50n);
  expect((await scan(w.url, holder)).holding(token)).toMatchObject({
    stuck: '50',
    senders: [{ address: w.carol.address }],
  });
});

it('uses an unlimited approval, and takes it back', async () => {
  const token = await w.erc20();
  const funds = await stranded(
    w,
    await deploy(w.admin, 'UnlimitedApprover', token),
    'erc20',
    token,
  );
  await expectRescued(w, funds);
  expect(await token.allowance(funds.holder, w.admin)).toBe(0n);
});

describe('an exit that has to be announced', () => {
  it('is announced, and resume uses it when its time has come', async () => {
    const [funds, dir] = [await strandedUnder(w, w.admin, 'AnnouncedExit'), scratch()];
    expect(await exitOf(w, funds)).toMatchObject({
      verdict: 'admin',
      note: expect.stringContaining('5 days'),
    });
    expect((await ok(w.url, [...funds.refund, '--yes', '--json'], { dir })).json().status).toBe(
      'waiting',
    );
    await passTime(w.provider, 4 * DAY);
    expect([(await cli(w.url, ['resume', '--yes'], { dir })).code, await funds.balances()]).toEqual(
      [1, UNTOUCHED],
    );
    await passTime(w.provider, DAY);
    await ok(w.url, ['resume', '--yes'], { dir });
    expect(await funds.balances()).toEqual(REFUNDED);
  });

  it('is not ruled out by an endpoint that cannot simulate a wait', async () => {
    const { url } = await lacking(w.url, /eth_simulateV1/);
    const exit = await exitOf(w, await strandedUnder(w, w.admin, 'AnnouncedExit'), { url });
    expect(exit).toMatchObject({
      verdict: 'none-found',
      note: expect.stringContaining('eth_simulateV1'),
    });
  });
});

describe('an exit with a limit', () => {
  async function capped(name) {
    const [holder, token] = [await deploy(w.admin, name), await w.erc20()];
    await strand(token, w.alice, holder, 250n);
    await strand(token, w.bob, holder, 70n);
    const balances = () =>
      Promise.all([w.alice, w.bob, holder, w.admin].map((who) => token.balanceOf(who)));
    return { balances, holder, token, refund: ['rescue', holder, '--refund', '--yes'] };
  }

  it.each(['CappedExit', 'CappedWalletExit'])('of %s is used in parts', async (name) => {
    const { refund, balances, holder, token } = await capped(name);
    await ok(w.url, refund);
    expect(await balances()).toEqual([250n, 70n, 0n, 0n]);
    await strand(token, w.carol, holder, 400n);
    expect((await scan(w.url, holder)).holding(token).senders).toMatchObject([
      { address: w.carol.address },
    ]);
  });

  it('is refused, with the limit, where it would take too many calls', async () => {
    const { refund, holder, token } = await capped('CappedExit');
    await strand(token, w.carol, holder, 50_000n);
    expect((await cli(w.url, refund)).output).toContain(
      'One call lets out at most 0.0000000000000001',
    );
    expect(await token.balanceOf(w.carol)).toBe(0n);
  });

  it('on each day plans only what one day lets out', async () => {
    const { refund } = await capped('DailyLimitExit');
    const { steps } = (await cli(w.url, [...refund, '--dry-run', '--json'])).json();
    expect(steps.map(({ payments }) => payments[0].amount)).toEqual(['70']);
  });

  it('on each day pays the rest on later days, and no more', async () => {
    const { refund, balances } = await capped('DailyLimitExit');
    const codes = [];
    for (let day = 0; day < 5; day++) {
      codes.push((await cli(w.url, refund)).code);
      await passTime(w.provider, DAY);
    }
    expect([codes[0], codes.at(-1), await balances()]).toEqual([1, 0, [250n, 70n, 0n, 0n]]);
  });
});

it('finds a controller that keeps its target in storage', async () => {
  const controller = await deploy(w.admin, 'TargetKeepingController');
  const funds = await stranded(w, await deploy(w.minter, 'RescuerGatedExit', controller));
  await mined(controller.setTarget(funds.holder));
  await expectRescued(w, funds);
});

it('finds an exit whose addresses the bytecode shows as numbers', async () => {
  const funds = await stranded(w, await deploy(w.admin, 'WordsExit'));
  expect((await exitOf(w, funds)).argumentTypes).toEqual(['address', 'address[]', 'uint256']);
  await expectRescued(w, funds);
});

it.each([
  ['is paused', (token) => token.setPaused(true)],
  ['has blocked this contract', (token, holder) => token.freeze(holder)],
])('says so when the token %s', async (text, stop) => {
  const funds = await stranded(
    w,
    await deploy(w.minter, 'DirectRescuer', w.admin),
    'erc20',
    await deploy(w.minter, 'FreezingToken'),
  );
  await mined(stop(funds.token, funds.holder));
  expect((await exitOf(w, funds)).note).toContain(text);
});
