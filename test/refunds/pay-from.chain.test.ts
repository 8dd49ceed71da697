import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { overridesOf, withRefundWallets } from '../support/answers';
import { keyOf, mined } from '../support/chain';
import { cli, ok, scan, scratch } from '../support/cli';
import { deploy } from '../support/contracts';
import * as executable from '../support/executable';
import {
  callTo,
  DAY,
  deploySafe,
  deployTimelock,
  executeBatch,
  executeCalls,
  passTime,
} from '../support/safe';
import { approved, ETHER, strand, strandCoin, strandNft, useChain } from '../support/world';

const w = useChain();
const asDave = { key: keyOf(4) };

/** Alice and Bob send a token to its own contract, which has no way out. */
async function world(payer) {
  const token = await w.erc20();
  await mined(token.mint(payer, 1000n));
  const sent = await strand(token, w.alice, token, 100n);
  await strand(token, w.bob, token, 40n);
  return {
    token,
    sent,
    args: ['rescue', token, '--refund', '--pay-from', payer, '--yes'],
    balances: (...more) =>
      Promise.all([w.alice, w.bob, payer, ...more].map((account) => token.balanceOf(account))),
  };
}
const PAID = [100n, 40n, 860n];

it('ends the report of a contract with no way out with a command that pays, through the executable', async () => {
  const { token, sent, balances } = await world(w.admin);
  const { stdout } = await executable.ok(w.url, ['scan', token]);
  const command = stdout
    .trim()
    .slice(stdout.trim().lastIndexOf('stuck-funds rescue'))
    .replace('<account>', w.admin.address);
  expect((await ok(w.url, ['scan', '--tx', sent.hash])).stdout).toContain('--pay-from <account>');
  expect((await cli(w.url, ['rescue', token, '--refund', '--yes'])).stderr).toContain(
    '--pay-from <account>',
  );

  await executable.ok(w.url, [...command.split(/[\s\\]+/).slice(1), '--yes']);
  expect(await balances(token)).toEqual([...PAID, 140n]);
});

it('pays once on any machine, with redirects and parts, and the funds in the contract are then no senders', async () => {
  const { token, sent, args, balances } = await world(w.admin);
  await ok(w.url, [
    ...args,
    ...overridesOf({ transaction: sent.hash, recipient: w.carol, amount: '30e-18' }),
  ]);
  await ok(w.url, args);

  expect(await balances(w.carol)).toEqual([70n, 40n, 860n, 30n]);
  expect((await scan(w.url, token, withRefundWallets(w, w.admin))).holding(token)).toMatchObject({
    stuck: '0',
    unclear: '140',
    senders: [],
  });
});

it('is a question for a machine that does not know the payer, and settled for one that does', async () => {
  const [holder, token] = [await deploy(w.minter, 'DirectRescuer', w.admin), await w.erc20()];
  await mined(token.mint(w.dave, 1000n));
  await strand(token, w.alice, holder, 100n);
  const refund = ['rescue', holder, '--refund', '--yes'];
  expect((await ok(w.url, [...refund, '--pay-from', w.dave], asDave)).stderr).toContain(
    'refundWallets',
  );

  expect((await cli(w.url, refund)).code).toBe(1);
  expect((await cli(w.url, [...refund, ...withRefundWallets(w, w.dave)])).code).toBe(0);
  expect([await token.balanceOf(w.alice), await token.balanceOf(holder)]).toEqual([100n, 100n]);
});

describe.each([
  ['is kept by the payer', () => w.admin, [90n, 36n, 874n, 0n]],
  ['goes to another account', () => w.treasury, [90n, 36n, 860n, 14n]],
])('a fee that %s', (_, feeTo, expected) => {
  it.each([[[]], [['--distributor']]])('is taken once, with %j', async (flags) => {
    const { args, balances } = await world(w.admin);
    await ok(w.url, [...args, ...flags, '--fee', '10', '--fee-to', feeTo()]);
    await ok(w.url, args);

    expect(await balances(w.treasury)).toEqual(expected);
  });
});

it('pays the coin once, with a fee, by the journal; and another machine asks', async () => {
  const sink = await deploy(w.minter, 'CoinIgnorer');
  await strandCoin(w.alice, sink, ETHER);
  const before = await w.coin(w.alice);
  const args = [
    'rescue',
    sink,
    '--refund',
    '--pay-from',
    w.admin,
    '--yes',
    '--fee',
    '10',
    '--fee-to',
    w.admin,
  ];
  const dir = scratch();
  for (const _ of [1, 2]) await ok(w.url, args, { dir });
  await cli(w.url, args);

  expect((await w.coin(w.alice)) - before).toBe((ETHER * 9n) / 10n);
});

it('writes a batch for a Safe, which later plans leave out, and which runs once', async () => {
  const safe = await deploySafe(w.minter, [w.dave], 1);
  const { token, args, balances } = await world(safe);
  const dir = scratch();
  await mined(token.mint(w.admin, 1000n));
  await ok(w.url, [...args, '--safe-batch', 'batch.json'], { dir, key: null });
  await ok(w.url, ['rescue', token, '--refund', '--pay-from', w.admin, '--yes'], { dir });
  await executeBatch(safe, join(dir, 'batch.json'), [w.dave]);

  await expect(executeBatch(safe, join(dir, 'batch.json'), [w.dave])).rejects.toThrow();
  expect(await balances()).toEqual(PAID);
  expect((await ok(w.url, ['resume', '--yes'], { dir })).stdout).toContain('No plan is unfinished');
});

it("is signed by a Safe's owners, and the last of them does not pay it again", async () => {
  const safe = await deploySafe(w.minter, [w.admin, w.dave], 2);
  const { token, args, balances } = await world(safe);
  const { files } = (await ok(w.url, [...args, '--json'])).json();
  const last = { ...asDave, dir: scratch() };
  for (const { path } of files)
    expect((await ok(w.url, ['sign', path, '--yes'], last)).stdout).toContain(
      'for what is stuck in',
    );
  await ok(w.url, args, last);

  expect(await balances(token)).toEqual([...PAID, 140n]);
});

it('goes through a timelock, and a second machine queues nothing beside it', async () => {
  const timelock = await deployTimelock(w.minter, '@openzeppelin/contracts', [w.admin], [w.admin]);
  const { args, balances } = await world(timelock);
  const dir = scratch();
  for (const options of [{ dir }, {}]) await ok(w.url, args, options);
  await passTime(w.provider, 2 * DAY);
  await ok(w.url, ['resume', '--yes'], { dir });

  expect([await balances(), (await timelock.queryFilter('CallScheduled')).length]).toEqual([
    PAID,
    2,
  ]);
});

it('never pays for a deposit, nor unasked for what is unclear', async () => {
  const token = await w.erc20();
  const pool = await deploy(w.minter, 'CreditingPool', token);
  await mined(token.mint(w.admin, 1000n));
  for (const user of [w.bob, w.carol]) {
    await approved(token, user, pool, 500n);
    await mined(pool.connect(user).stake(500n));
  }
  await strand(token, w.alice, pool, 100n);
  const args = ['rescue', pool, '--refund', '--pay-from', w.admin, '--yes'];

  await ok(w.url, args);
  expect(await token.balanceOf(w.admin)).toBe(1000n);
  await ok(w.url, [...args, '--include-unclear']);
  expect([await token.balanceOf(w.alice), await token.balanceOf(w.bob)]).toEqual([100n, 0n]);
});

it('pays no one if the payer has too little for all, and says what it lacks', async () => {
  const { token, args, balances } = await world(w.admin);
  await mined(token.connect(w.admin).transfer(w.treasury, 880n));
  await strandNft(await w.erc721(), w.carol, token, 1n);

  expect(await cli(w.url, args)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('Send it the rest'),
  });
  expect(await balances()).toEqual([0n, 0n, 120n]);
});

it('refuses a payer that is not the signer', async () => {
  const { token } = await world(w.dave);

  expect(
    await cli(w.url, ['rescue', token, '--refund', '--pay-from', w.dave, '--yes']),
  ).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('nothing can be sent'),
  });
});

it('settles only the contract that it pays for, where one transaction sent the same to two', async () => {
  const token = await w.erc20();
  const holders = [
    await deploy(w.minter, 'DirectRescuer', w.admin),
    await deploy(w.minter, 'DirectRescuer', w.admin),
  ];
  const sender = await deploySafe(w.minter, [w.alice], 1);
  for (const account of [w.admin, sender]) await mined(token.mint(account, 200n));
  await executeCalls(
    sender,
    holders.map((holder) => callTo(token, 'transfer', holder.target, 100n)),
    [w.alice],
  );

  for (const holder of [...holders, ...holders])
    await ok(w.url, [
      'rescue',
      holder,
      '--refund',
      '--pay-from',
      w.admin,
      '--include-unclear',
      '--yes',
    ]);

  expect([await token.balanceOf(sender), await token.balanceOf(w.admin)]).toEqual([200n, 0n]);
});
