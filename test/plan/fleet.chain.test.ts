import { readdirSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { keyOf, mined } from '../support/chain';
import { cli, ok, scratch, scratchFile } from '../support/cli';
import { deploy } from '../support/contracts';
import { GOVERNORS, readJson } from '../support/governance';
import { faulty } from '../support/refunds';
import {
  callTo,
  DAY,
  deploySafe,
  deployTimelock,
  executeBatch,
  executeCalls,
  passTime,
  setMultiSend,
} from '../support/safe';
import { strand, useChain } from '../support/world';

const w = useChain();

/**
 * Alice has sent 100 to each of three contracts, and Bob 7 to the last. She was given it all
 * beforehand.
 */
async function fleet(admin, name = 'DirectRescuer') {
  const token = await w.erc20();
  await mined(token.mint(w.alice, 300n));
  const holders = [];
  for (let n = 0; n < 3; n += 1) holders.push(await deploy(w.minter, name, admin));
  const hashes = [];
  for (const holder of holders)
    hashes.push((await mined(token.connect(w.alice).transfer(holder, 100n))).hash);
  await strand(token, w.bob, holders[2], 7n);
  const balances = () => Promise.all([w.alice, w.bob].map((who) => token.balanceOf(who)));
  return {
    token,
    holders,
    hashes,
    balances,
    dir: scratch(),
    refund: ['rescue', ...holders, '--refund', '--yes'],
  };
}
const PAID = [300n, 7n];
const safeFiles = (dir) => readdirSync(dir).filter((name) => name.startsWith('safe-'));

describe('one rescue for several contracts', () => {
  it.each(['DirectRescuer', 'SweptVault'])(
    'pays each sender once by a key, from a %s',
    async (name) => {
      const { holders, refund, balances, dir } = await fleet(w.admin, name);
      const plan = (await ok(w.url, [...refund, holders[0], '--json'], { dir })).json();
      expect(plan.contracts.map(({ address }) => address)).toEqual(
        holders.map(({ target }) => target),
      );
      expect(await balances()).toEqual(PAID);
      for (const state of [dir, scratch()]) await ok(w.url, refund, { dir: state });
      expect(await balances()).toEqual(PAID);
    },
  );

  it.each([1, 2, 3, 4, 5])(
    "goes on after a crash at transaction %i, through the admin's wallet",
    async (sent) => {
      const { token, refund, balances, dir } = await fleet(w.admin, 'SweptVault');
      await cli(w.url, refund, { dir, ...faulty('after', sent) });
      await ok(w.url, ['resume', '--yes'], { dir });
      expect([...(await balances()), await token.balanceOf(w.admin)]).toEqual([...PAID, 0n]);
    },
  );

  it.each(['DirectRescuer', 'SweptVault'])(
    'is one transaction of a Safe, from a %s',
    async (name) => {
      await setMultiSend(w.provider, true);
      const safe = await deploySafe(w.minter, [w.admin, w.carol], 2);
      const { refund, balances, dir } = await fleet(safe, name);
      await ok(w.url, refund, { dir });
      const [file, another] = safeFiles(dir);
      await ok(w.url, ['verify', `${dir}/${file}`], { key: null });
      await ok(w.url, ['sign', `${dir}/${file}`, '--yes'], { key: keyOf(3) });
      expect([another, await safe.nonce(), await balances()]).toEqual([undefined, 1n, PAID]);
      await ok(w.url, ['resume'], { dir });
    },
  );

  it("keeps a batch's refunds from a rescue of one of its contracts, and pays once if it runs twice", async () => {
    const safe = await deploySafe(w.minter, [w.admin, w.carol], 2);
    const { token, holders, refund, balances, dir } = await fleet(safe);
    await ok(w.url, [...refund, '--safe-batch', 'all.json'], { dir, key: null });
    const single = await cli(
      w.url,
      ['rescue', holders[1], '--refund', '--safe-batch', 'one.json'],
      { dir, key: null },
    );
    expect([single.output, readdirSync(dir).includes('one.json')]).toEqual([
      expect.stringContaining('all.json'),
      false,
    ]);
    await executeBatch(safe, `${dir}/all.json`, [w.admin, w.carol]);
    for (const holder of holders) await mined(token.mint(holder, 500n));
    await executeBatch(safe, `${dir}/all.json`, [w.admin, w.carol]).catch(() => {});
    expect(await balances()).toEqual(PAID);
  });

  it("is one proposal, with the user's title and motivation as text", async () => {
    const { admin, vote, proposals } = await GOVERNORS.timelocked(w);
    const { refund, balances, dir } = await fleet(admin);
    await ok(
      w.url,
      [...refund, '--title', 'Return the strays', '--motivation', 'They [ask](x).\n\nWe can.'],
      { dir },
    );
    const [{ description }, another] = await proposals();
    expect(another).toBeUndefined();
    expect(description).toContain(
      '# Return the strays\n\n## Motivation\n\nThey \\[ask\\](x).\n\nWe can.',
    );
    await vote();
    await cli(w.url, ['resume', '--yes'], { dir });
    await passTime(w.provider, 2 * DAY);
    await ok(w.url, ['resume', '--yes'], { dir });
    expect(await balances()).toEqual(PAID);
  });

  it("leaves out the refunds that wait in another machine's proposal, and proposes the rest", async () => {
    const { admin } = await GOVERNORS.plain(w);
    const { holders, refund, dir } = await fleet(admin);
    await ok(w.url, ['rescue', holders[0], '--refund', '--yes']);
    await cli(w.url, [...refund, '--export', 'proposal.json'], { dir });
    const calls = JSON.stringify(readJson(dir, 'proposal.json').stages);
    expect(holders.map(({ target }) => calls.includes(target.slice(2).toLowerCase()))).toEqual([
      false,
      true,
      true,
    ]);
  });

  it('serves each admin in its own way, and is not stopped by a contract that cannot be served', async () => {
    const { token, holders, balances, dir } = await fleet(w.admin);
    const timelock = await deployTimelock(w.minter, 'oz4', [w.admin], [w.admin]);
    const [slow, foreign] = [
      await deploy(w.minter, 'DirectRescuer', timelock),
      await deploy(w.minter, 'DirectRescuer', w.dave),
    ];
    await strand(token, w.carol, slow, 11n);
    await strand(token, w.treasury, foreign, 13n);
    const contracts = {
      slow,
      foreign,
      typo: w.dave,
      ...Object.fromEntries(holders.map((it, n) => [`vault${n}`, it])),
    };
    const addresses = Object.entries(contracts).map(([name, it]) => [
      name,
      it.target ?? it.address,
    ]);
    const config = {
      networks: { local: { url: w.url, contracts: Object.fromEntries(addresses) } },
    };
    scratchFile('stuck-funds.config.json', JSON.stringify(config), dir);
    const run = await cli(
      w.url,
      ['rescue', '--all-contracts', '--refund', '--yes', '--network', 'local', '--json'],
      {
        dir,
      },
    );
    expect(run.json().omissions.map(({ what }) => what)).toEqual([
      expect.stringContaining('In foreign'),
      expect.stringContaining('typo'),
    ]);
    expect([run.code, await balances()]).toEqual([1, PAID]);
    await passTime(w.provider, DAY);
    await cli(w.url, ['resume', '--yes', '--network', 'local'], { dir });
    expect(await token.balanceOf(w.carol)).toBe(11n);
  });

  it('refunds only the contract that --tx reached', async () => {
    const { hashes, refund, balances } = await fleet(w.admin);
    await ok(w.url, [...refund, '--tx', hashes[1]]);
    expect(await balances()).toEqual([100n, 0n]);
  });

  it("pays from a key's own funds for all of them, once", async () => {
    const { token, refund, balances, dir } = await fleet(w.dave);
    await mined(token.mint(w.admin, 1000n));
    for (const state of [dir, dir, scratch()])
      await ok(w.url, [...refund, '--pay-from', w.admin], { dir: state });
    expect(await balances()).toEqual(PAID);
  });

  it.each([
    [['--distributor'], 'a distributor is for one contract'],
    [['--all-contracts'], 'takes no contracts beside it'],
    [['--title', 'two\nlines'], '--title does not fit'],
    [['--min-refund', 'some'], '--min-refund'],
  ])('refuses %s', async (flags, error) => {
    const run = await cli(w.url, ['rescue', w.alice, w.bob, '--refund', ...flags]);
    expect([run.code, run.stderr]).toEqual([2, expect.stringContaining(error)]);
  });
});

it("one payment from a wallet does not settle two contracts' mistakes", async () => {
  const { token, holders, hashes, refund, balances, dir } = await fleet(w.admin);
  await mined(token.mint(w.admin, 100n));
  const { blockNumber } = await mined(token.connect(w.admin).transfer(w.alice, 100n));
  const { contracts } = (await ok(w.url, ['scan', ...holders, '--json'])).json();
  const holdOf = ({ holdings }) =>
    holdings[0].senders.find(({ address }) => address === w.alice.address).hold;
  expect(contracts.map(holdOf)).toEqual(Array(3).fill(expect.stringContaining('another contract')));

  const answers = (...rows) => [
    '--overrides',
    scratchFile('answers.csv', ['transaction,paid,checked', ...rows].join('\n')),
  ];
  await cli(w.url, [...refund, ...answers(`*,0,${blockNumber}`)], { dir });
  const first = `${hashes[0]},0.0000000000000001,${blockNumber}`;
  await cli(w.url, [...refund, ...answers(first)], { dir });
  expect(await balances()).toEqual([100n, 7n]);
  await ok(
    w.url,
    [...refund, ...answers(first, ...hashes.slice(1).map((hash) => `${hash},0,${blockNumber}`))],
    {
      dir,
    },
  );
  expect(await balances()).toEqual(PAID);
});

it('an amount for a transaction that paid two contracts is refused, with a way on', async () => {
  await setMultiSend(w.provider, true);
  const { token, holders, refund } = await fleet(w.admin);
  const safe = await deploySafe(w.minter, [w.dave], 1);
  await mined(token.mint(safe, 100n));
  const transfers = holders.slice(0, 2).map(({ target }) => callTo(token, 'transfer', target, 50n));
  const { hash } = await executeCalls(safe, transfers, [w.dave]);
  const file = scratchFile(
    'rows.csv',
    `transaction,recipient,amount\n${hash},${w.carol.address},0.00000000000000003`,
  );

  const refused = await cli(w.url, [...refund, '--overrides', file]);
  expect([refused.code, refused.stderr]).toEqual([
    2,
    expect.stringContaining('paid several contracts'),
  ]);
  await ok(w.url, ['rescue', holders[0], '--refund', '--yes', '--overrides', file]);
  expect([await token.balanceOf(w.carol), await token.balanceOf(safe)]).toEqual([30n, 20n]);
});
