// Admins that are neither a Safe nor a Governor.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ZeroAddress } from 'ethers';
import { describe, expect, it } from 'vitest';
import { keyOf, mined } from '../support/chain';
import { cli, ok, scan, scratch } from '../support/cli';
import { deploy } from '../support/contracts';
import {
  deployCompoundTimelock,
  REFUNDED,
  readJson,
  sendStages,
  strandedUnder,
  UNTOUCHED,
} from '../support/governance';
import { DAY, deploySafe, passTime } from '../support/safe';
import { ETHER, strand, strandCoin, useChain } from '../support/world';

const w = useChain();

const AAVE_EXECUTOR =
  '@aave/governance-v2/artifacts/contracts/governance/Executor.sol/Executor.json';
const multisig = (owners, required, delay) =>
  deploy(
    w.minter,
    '@0x/contracts-multisig/lib/generated-artifacts/MultiSigWalletWithTimeLock.json',
    owners,
    required,
    delay,
  );

async function managed(delay) {
  const manager = await deploy(
    w.minter,
    '@openzeppelin/contracts/build/contracts/AccessManager.json',
    w.minter,
  );
  const funds = await strandedUnder(w, manager, 'ManagedRescuer');
  await mined(
    manager.setTargetFunctionRole(funds.holder, [funds.holder.rescueERC20.fragment.selector], 7),
  );
  await mined(manager.grantRole(7, w.admin, delay));
  return funds;
}

const QUEUES = {
  "Compound's timelock": async () =>
    strandedUnder(w, await deployCompoundTimelock(w, w.admin), 'WalletRescuer'),
  "Aave's executor": async () =>
    strandedUnder(
      w,
      await deploy(w.minter, AAVE_EXECUTOR, w.admin, DAY, 9 * DAY, DAY, 9 * DAY, 1, 1, 1, 1),
    ),
  'a multisig with a delay': async () =>
    strandedUnder(w, await multisig([w.admin, w.dave], 1, DAY)),
  'an AccessManager with a delay': () => managed(DAY),
  "a Safe behind Compound's timelock": async () =>
    strandedUnder(w, await deployCompoundTimelock(w, await deploySafe(w.minter, [w.admin], 1))),
};

const AT_ONCE = {
  'an AccessManager': () => managed(0),
  'a DSProxy': async () =>
    strandedUnder(w, await deploy(w.minter, 'DelegatingWallet', w.admin), 'WalletRescuer'),
};

describe('a refund', () => {
  it.each(Object.keys(QUEUES))('is queued once in %s, and resume executes it', async (kind) => {
    const [{ refund, balances, holder, token }, dir] = [await QUEUES[kind](), scratch()];
    expect((await ok(w.url, [...refund, '--yes', '--json'], { dir })).json().status).toBe(
      'waiting',
    );
    const nonce = await w.nonce();
    expect(await cli(w.url, ['resume', '--yes'], { dir })).toMatchObject({ code: 1 });
    await ok(w.url, [...refund, '--yes']);
    expect([await w.nonce(), await balances()]).toEqual([nonce, UNTOUCHED]);

    await passTime(w.provider, 3 * DAY);
    await ok(w.url, ['resume', '--yes'], { dir });
    expect(await balances()).toEqual(REFUNDED);
    await strand(token, w.carol, holder, 50n);
    expect((await scan(w.url, holder)).holding(token).senders).toMatchObject([
      { address: w.carol.address },
    ]);
  });

  it.each(Object.keys(QUEUES))(
    'is not queued in %s beside another of the same transfers',
    async (kind) => {
      const { refund, holder, token } = await QUEUES[kind]();
      await ok(w.url, [...refund, '--yes']);
      const { hash } = await strand(token, w.alice, holder, 1n);
      const nonce = await w.nonce();
      expect((await cli(w.url, ['rescue', holder, '--to', w.treasury, '--yes'])).stderr).toContain(
        'may yet be executed',
      );
      expect(await w.nonce()).toBe(nonce);

      const run = await cli(w.url, [...refund, '--yes', '--json']);
      const toAlice = (run.json().steps ?? [])
        .flatMap(({ payments }) => payments)
        .filter(({ to }) => to === w.alice.address);
      // There the funds pass through the timelock, and the call that sends them on does not say
      // which transfer it is for.
      const queued = kind === "Compound's timelock" ? [] : [hash];
      expect([run.code, toAlice.flatMap(({ refunds }) => refunds)]).toEqual([1, queued]);
      expect(run.stdout).toContain('may yet be executed');
    },
  );

  it('of a new transfer is queued beside those of others', async () => {
    const { refund, holder, token } = await QUEUES['a multisig with a delay']();
    await ok(w.url, [...refund, '--yes']);
    const { hash } = await strand(token, w.carol, holder, 1n);
    expect((await ok(w.url, [...refund, '--tx', hash, '--yes', '--json'])).json().status).toBe(
      'waiting',
    );
  });

  it('leaves out the coin that an AccessManager could not send on', async () => {
    const manager = await deploy(
      w.minter,
      '@openzeppelin/contracts/build/contracts/AccessManager.json',
      w.admin,
    );
    const { refund, holder, balances } = await strandedUnder(w, manager, 'WalletRescuer');
    await strandCoin(w.carol, holder, ETHER);
    await cli(w.url, [...refund, '--include-unclear', '--yes']);
    expect([await balances(), await w.coin(holder)]).toEqual([REFUNDED, ETHER]);
  });

  it.each(Object.keys(AT_ONCE))('goes straight through %s', async (kind) => {
    const { refund, balances } = await AT_ONCE[kind]();
    await ok(w.url, [...refund, '--yes']);
    expect(await balances()).toEqual(REFUNDED);
  });

  it.each(Object.entries({ ...QUEUES, ...AT_ONCE }))(
    'is exported for %s with no key',
    async (_kind, setUp) => {
      const [{ refund, balances }, dir] = [await setUp(), scratch()];
      await ok(w.url, [...refund, '--export', 'stages.json'], { dir, key: null });
      await sendStages(w, readJson(dir, 'stages.json'));
      expect(await balances()).toEqual(REFUNDED);
      await ok(w.url, ['resume', '--yes'], { dir });
      expect(await balances()).toEqual(REFUNDED);
    },
  );

  it('is confirmed by a second owner of a multisig, who runs the same command elsewhere', async () => {
    const wallet = await multisig([w.admin, w.dave, w.treasury], 2, 0);
    const [{ refund, balances }, dir] = [await strandedUnder(w, wallet), scratch()];
    expect((await ok(w.url, [...refund, '--yes'], { dir })).stdout).toContain('another owner');
    await ok(w.url, [...refund, '--yes'], { key: keyOf(4) });
    expect([await balances(), await wallet.transactionCount()]).toEqual([REFUNDED, 2n]);
    await ok(w.url, ['resume', '--yes'], { dir });
    expect(await balances()).toEqual(REFUNDED);
  });

  it("is not queued again once it has lapsed in Compound's timelock", async () => {
    const [{ refund, balances }, dir] = [
      await strandedUnder(w, await deployCompoundTimelock(w, w.admin)),
      scratch(),
    ];
    await ok(w.url, [...refund, '--yes'], { dir });
    await passTime(w.provider, 20 * DAY);
    const nonce = await w.nonce();
    expect(await cli(w.url, ['resume', '--yes'], { dir })).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('lapsed'),
    });
    expect([await w.nonce(), await balances()]).toEqual([nonce, UNTOUCHED]);
  });

  it('of the coin can come from a DSProxy itself', async () => {
    const wallet = await deploy(w.minter, 'DelegatingWallet', w.admin);
    await strandCoin(w.carol, wallet, ETHER);
    const before = await w.coin(w.carol);
    await ok(w.url, ['rescue', wallet, '--refund', '--include-unclear', '--yes']);
    expect((await w.coin(w.carol)) - before).toBe(ETHER);
  });
});

describe('an admin that cannot be driven', () => {
  it('is no admin if no one stands behind it', async () => {
    const { holder, token } = await strandedUnder(w, await deployCompoundTimelock(w, ZeroAddress));
    expect((await scan(w.url, holder)).holding(token).exit.verdict).not.toBe('admin');
  });

  it('still gets the calls from a dry run with no key', async () => {
    const unknown = await w.erc721();
    const { refund, holder } = await strandedUnder(w, unknown);
    const { steps } = (await cli(w.url, [...refund, '--dry-run', '--json'], { key: null })).json();
    const call = {
      caller: unknown.target,
      to: holder.target,
      data: expect.stringContaining(holder.rescueERC20.fragment.selector),
    };
    expect(steps).toMatchObject([call, call]);
  });
});

it.each(['--export', '--safe-batch'])('%s writes over no file of the user', async (flag) => {
  const [{ refund }, dir] = [
    await strandedUnder(w, await deploySafe(w.minter, [w.dave], 1)),
    scratch(),
  ];
  writeFileSync(join(dir, 'mine.json'), '{"mine":true}');
  expect(await cli(w.url, [...refund, flag, 'mine.json'], { dir, key: null })).toMatchObject({
    code: 2,
  });
  expect(readJson(dir, 'mine.json')).toEqual({ mine: true });
});
