import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Wallet } from 'ethers';
import { describe, expect, it } from 'vitest';
import { answered, overridesOf } from '../support/answers';
import { mined } from '../support/chain';
import { cli, ok, scratch, scratchFile } from '../support/cli';
import { deploy } from '../support/contracts';
import { strandMany } from '../support/crowd';
import * as executable from '../support/executable';
import { rpcError, startGateway, TRACING } from '../support/gateway';
import { hasPty, inTerminal } from '../support/pty';
import { callTo, DAY, deploySafe, deployTimelock, executeCalls, passTime } from '../support/safe';
import { ETHER, strand, strandCoin, useChain } from '../support/world';

const w = useChain();
const SENT = 100n * ETHER;
const [ENTER, DOWN] = ['\r', '\x1b[B'];
const head = () => w.provider.getBlockNumber();

async function world(name = 'DirectRescuer') {
  const holder = await deploy(w.minter, name, w.admin);
  const token = await w.erc20();
  for (const payer of [w.admin, w.dave]) await mined(token.mint(payer, 100_000n * ETHER));
  const { hash } = await strand(token, w.alice, holder, SENT);
  const args = ['rescue', holder, '--refund'];
  return {
    holder,
    token,
    hash,
    args,
    pay: (payer, amount, to = w.alice) => mined(token.connect(payer).transfer(to, amount)),
    refund: (flags = [], url = w.url) => cli(url, [...args, '--yes', ...flags]),
    balances: (...accounts) => Promise.all(accounts.map((account) => token.balanceOf(account))),
  };
}

/** It has the state of only its last few blocks, and no traces. */
async function prunedNode() {
  const oldest = (await head()) - 2;
  const isOld = ({ method, params }) =>
    /^eth_(call|get(Balance|Code|TransactionCount))$/.test(method) && Number(params[1]) < oldest;
  const answer = (call, forward) => {
    if (TRACING.test(call.method)) return rpcError('method not found', -32601);
    return isOld(call) ? rpcError('missing trie node') : forward();
  };
  return (await startGateway(w.url, { answer })).url;
}

describe('every hold can be lifted', () => {
  const no = ({ hash }) => answered(w, hash, 0);

  it.each([
    ["an insider's payment", 'an admin or another insider', ({ pay }) => pay(w.admin, ETHER)],
    ['about the amount', 'about the amount', ({ pay }) => pay(w.dave, SENT)],
    ['another asset', 'in another asset', () => strandCoin(w.admin, w.alice, SENT)],
    [
      "someone else's memo",
      'with a memo',
      async ({ args, token }) => {
        const [{ data }] = (
          await ok(w.url, [...args, '--pay-from', w.dave, '--from', w.dave, '--dry-run', '--json'])
        ).json().steps;
        await mined(w.dave.sendTransaction({ to: token, data }));
      },
    ],
  ])('a question about %s, by an answer', async (_, words, happen) => {
    const made = await world();
    await happen(made);

    expect(await made.refund()).toMatchObject({ code: 1, stderr: expect.stringContaining(words) });
    expect([(await made.refund(await no(made))).code, await made.balances(made.holder)]).toEqual([
      0,
      [0n],
    ]);
  });

  it('a payment whose transaction the endpoint lacks, by an answer', async () => {
    const made = await world();
    const { hash, blockNumber } = await made.pay(w.dave, SENT / 2n);
    await w.provider.send('evm_mine', []);
    const lacks = ({ method, params }) =>
      params[0] === hash || (/ByNumber|AndIndex/.test(method) && Number(params[0]) === blockNumber);
    const { url } = await startGateway(w.url, {
      answer: (call, forward) => (lacks(call) ? { result: null } : forward()),
    });

    expect((await made.refund([], url)).stderr).toContain('it is not known who had that paid');
    expect([
      (await made.refund(await no(made), url)).code,
      await made.balances(made.holder),
    ]).toEqual([0, [0n]]);
  });

  it('blocks that the endpoint does not show, by an answer that stays good as the chain moves on', async () => {
    const holder = await deploy(w.minter, 'DirectRescuer', w.admin);
    const { hash } = await strandCoin(w.alice, holder, ETHER);
    await w.provider.send('anvil_mine', [20]);
    const refund = async (...flags) =>
      cli(await prunedNode(), ['rescue', holder, '--refund', '--tx', hash, '--yes', ...flags]);
    expect((await refund()).stderr).toContain('the endpoint does not show');

    const flags = await answered(w, hash, 0);
    await w.provider.send('anvil_mine', [20]);
    const run = await refund(...flags);
    expect([run.code, await w.coin(holder)], run.output).toEqual([0, 0n]);
  });

  it('a settlement by amount, by its own answer and not by the one for all', async () => {
    const made = await world();
    const wage = await made.pay(w.admin, SENT);

    expect(await made.refund(await answered(w, '*', 0))).toMatchObject({
      code: 0,
      stdout: expect.stringContaining(wage.hash),
    });
    expect(await made.balances(w.alice)).toEqual([SENT]);
    await made.refund(await no(made));
    expect(await made.balances(w.alice)).toEqual([2n * SENT]);
  });

  it('a sender who cannot be paid, by a recipient and not by an answer', async () => {
    const { holder, token, refund, balances } = await world();
    const { hash } = await mined(token.mint(holder, SENT));
    const flags = ['--include-unclear', '--tx', hash];

    expect((await refund([...flags, ...(await answered(w, '*', 0))])).code).toBe(1);
    expect(
      (await refund([...flags, ...overridesOf({ transaction: hash, recipient: w.carol })])).code,
    ).toBe(0);
    expect(await balances(w.carol)).toEqual([SENT]);
  });

  it.each([
    ['an answer that says whose it was', ({ hash }) => answered(w, hash, 40), [60n, 300n]],
    ['--share-shortfall', () => ['--share-shortfall'], [90n, 270n]],
  ])('a withdrawal that matches no transfer, by %s', async (_, flagsFor, whole) => {
    const made = await world();
    await strand(made.token, w.bob, made.holder, 300n * ETHER);
    await mined(made.holder.connect(w.admin).rescueERC20(made.token, w.treasury, 40n * ETHER));
    await strand(made.token, w.carol, made.holder, 5n * ETHER);

    expect((await made.refund()).code).toBe(1);
    expect(await made.balances(w.alice, w.bob, w.carol)).toEqual([0n, 0n, 5n * ETHER]);
    expect((await made.refund(await flagsFor(made))).code).toBe(0);
    expect(await made.balances(w.alice, w.bob)).toEqual(whole.map((amount) => amount * ETHER));
  });

  it('a call that waits in a queue, by its cancellation and by no answer', async () => {
    const timelock = await deployTimelock(
      w.minter,
      '@openzeppelin/contracts',
      [w.admin],
      [w.admin],
    );
    const { holder, hash, args, refund, balances } = await world();
    const dir = scratch();
    await mined(holder.connect(w.admin).transferOwnership(timelock));
    await refund(overridesOf({ transaction: hash, recipient: w.carol }));
    expect((await refund(await answered(w, hash, 0))).stderr).toContain('may yet be executed');

    const [{ args: scheduled }] = await timelock.queryFilter('CallScheduled');
    await mined(timelock.connect(w.admin).cancel(scheduled.id));
    await ok(w.url, [...args, '--yes'], { dir });
    await passTime(w.provider, 2 * DAY);
    await ok(w.url, ['resume', '--yes'], { dir });
    expect(await balances(w.alice, w.carol)).toEqual([SENT, 0n]);
  });
});

it('clears 500 questions with one answer, and then reads nothing of the senders from before it', async () => {
  const [holder, token] = [await deploy(w.minter, 'DirectRescuer', w.admin), await w.erc20()];
  const senders = await strandMany(w, token, holder, 500);
  await w.provider.send('evm_setAutomine', [false]);
  const mints = senders.map((sender) => ({
    from: sender[0],
    to: token.target,
    gas: '0x20000',
    data: token.interface.encodeFunctionData('mint', sender),
  }));
  await Promise.all(mints.map((mint) => w.provider.send('eth_sendTransaction', [mint])));
  await w.provider.send('anvil_mine', [4]);
  await w.provider.send('evm_setAutomine', [true]);
  const args = ['rescue', holder, '--refund', '--distributor', '--yes', '--json'];
  const { questions } = (await cli(w.url, args)).json();
  expect(questions).toHaveLength(500);

  const checked = await head();
  const { url, seen } = await startGateway(w.url);
  await ok(url, [...args, ...overridesOf({ transaction: '*', paid: 0, checked })]);
  const word = senders[0][0].slice(2).toLowerCase();
  const ofSender = seen.calls.filter(
    ({ method, params }) =>
      /getLogs|trace_filter/.test(method) && JSON.stringify(params).includes(word),
  );
  expect(ofSender.filter(({ params }) => Number(params[0].fromBlock) <= checked)).toEqual([]);
  expect([await token.balanceOf(holder), await token.balanceOf(senders[0][0])]).toEqual([
    0n,
    2n * senders[0][1],
  ]);
});

it('prints the rows to fill in, and takes them back, through the executable', async () => {
  const { args, pay, balances } = await world();
  await pay(w.admin, 95n * ETHER);
  const { stderr } = await executable.cli(w.url, [...args, '--yes']);
  const rows = stderr.slice(stderr.indexOf('    transaction,')).replace('<amount>', '95');

  await executable.ok(w.url, [...args, '--yes', '--overrides', scratchFile('answers.csv', rows)]);
  expect(await balances(w.alice)).toEqual([SENT]);
});

it('warns of the questions that a recipient lifts, and lifts none about that recipient', async () => {
  const { hash, pay, refund, balances } = await world();
  const flags = overridesOf({ transaction: hash, recipient: w.carol });
  const toSender = await pay(w.admin, ETHER);
  expect((await refund([...flags, '--dry-run'])).stderr).toContain(toSender.hash);

  await pay(w.admin, ETHER, w.carol);
  expect([(await refund(flags)).code, await balances(w.carol)]).toEqual([1, [ETHER]]);
});

describe.each(['DirectRescuer', 'WalletRescuer'])('a transfer that is split, in a %s,', (name) => {
  it('gives each part once, less the fee, and the rest to its sender', async () => {
    const { holder, token, hash, refund, balances } = await world(name);
    await strand(token, w.bob, holder, 10n * ETHER);
    const parts = [
      { transaction: hash, recipient: w.bob, amount: 30 },
      { transaction: hash, recipient: w.carol, amount: 50 },
    ];
    const flags = ['--fee', '10', '--fee-to', w.treasury];
    const skipped = { transaction: hash, recipient: 'skip' };
    const whole = async () =>
      (await balances(w.alice, w.bob, w.carol, w.treasury)).map((amount) => Number(amount) / 1e18);

    expect((await refund([...flags, ...overridesOf(parts[0], skipped)])).code).toBe(0);
    expect(await whole()).toEqual([0, 36, 0, 4]);
    for (const _ of [1, 2])
      expect((await refund([...flags, ...overridesOf(...parts)])).code).toBe(0);
    expect(await whole()).toEqual([18, 36, 45, 11]);
  });
});

describe('bad answers are refused, and nothing is sent:', () => {
  const answer =
    (fields) =>
    async ({ hash }) => [
      { transaction: hash, paid: 0, checked: await head(), ...(await fields()) },
    ];

  it.each([
    [
      'a hash that is on no chain',
      answer(() => ({ transaction: `0x${'ab'.repeat(32)}` })),
      'names no known transfer',
    ],
    [
      "the refund's own hash",
      async (made) =>
        answer(async () => ({
          transaction: (await made.pay(w.admin, 1n)).hash,
          checked: await head(),
        }))(made),
      'names no known transfer',
    ],
    ['a token that it did not bring', answer(() => ({ token: 'eth' })), 'names no known transfer'],
    [
      'a block beyond the head',
      answer(async () => ({ checked: (await head()) + 1 })),
      'beyond the newest block',
    ],
    [
      'a block before the transfer',
      answer(() => ({ checked: 1 })),
      'in which the transfer was made',
    ],
    ['more paid than was sent', answer(() => ({ paid: 101 })), 'more than the transfer brought'],
    ['too many decimals', answer(() => ({ paid: `0.${'0'.repeat(18)}1` })), 'too many decimals'],
    [
      'parts that add up to more',
      ({ hash }) =>
        [w.bob, w.carol].map((recipient) => ({ transaction: hash, recipient, amount: 51 })),
      'add up to more than the transfer brought',
    ],
  ])('%s', async (_, rowsFor, words) => {
    const made = await world();
    const flags = overridesOf(...(await rowsFor(made)));
    const nonce = await w.nonce();

    expect(await made.refund(flags)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(words),
    });
    expect(await w.nonce()).toBe(nonce);
  });

  it('an amount for a transaction that brought two tokens', async () => {
    const { holder, token, refund } = await world();
    const [safe, other] = [await deploySafe(w.minter, [w.bob], 1), await w.erc20()];
    for (const each of [token, other]) await mined(each.mint(safe, SENT));
    const { hash } = await executeCalls(
      safe,
      [token, other].map((each) => callTo(each, 'transfer', holder.target, SENT)),
      [w.bob],
    );
    const row = { transaction: hash, paid: 100, checked: await head() };

    expect((await refund(overridesOf(row))).stderr).toContain('brought several assets');
    await refund(overridesOf({ ...row, token }));
    expect([await token.balanceOf(safe), await other.balanceOf(safe)]).toEqual([0n, SENT]);
  });
});

describe.runIf(hasPty)('on a terminal, rescue shows the questions', () => {
  async function twoHeld() {
    const made = await world();
    await strand(made.token, w.bob, made.holder, 50n * ETHER);
    const payments = [await made.pay(w.admin, 40n * ETHER), await made.pay(w.admin, ETHER, w.bob)];
    return { ...made, payments, dir: scratch() };
  }

  it('and takes one answer for all, in a new file', async () => {
    const { args, payments, balances, dir } = await twoHeld();
    const terminal = inTerminal(w.url, args, { dir });
    await terminal.answer('Has any of them been refunded', [DOWN, ENTER]);
    await terminal.answer('Send 2 transactions?', ['y', ENTER]);

    expect(await terminal.ended).toBe(0);
    for (const { hash } of payments) expect(terminal.screen()).toContain(hash);
    expect(await balances(w.alice, w.bob)).toEqual([140n * ETHER, 51n * ETHER]);
    expect(readFileSync(join(dir, 'answers.csv'), 'utf8').trim().split('\n')).toHaveLength(3);
  });

  it('and takes one for each, which it adds to the overrides and to what was answered before', async () => {
    const { args, hash, pay, balances, dir } = await twoHeld();
    const file = scratchFile(
      'refunds.csv',
      `transaction;paid;checked\n${hash};40;${await head()}\n`,
      dir,
    );
    await pay(w.admin, 25n * ETHER);
    const terminal = inTerminal(w.url, [...args, '--overrides', file], { dir });
    await terminal.answer('Has any of them been refunded', ENTER);
    await terminal.answer('How much of the 60', ['25', ENTER]);
    await terminal.answer('How much of the 50', ENTER);
    await terminal.answer('Send 1 transaction?', ['y', ENTER]);

    expect([await terminal.ended, await balances(w.alice, w.bob)]).toEqual([1, [SENT, ETHER]]);
    await cli(w.url, [...args, '--yes', '--overrides', file]);
    expect(await balances(w.alice, w.bob)).toEqual([SENT, ETHER]);
    expect(readFileSync(file, 'utf8')).toContain(';65;');
  });
});

describe('a transfer that is split', () => {
  const part = ({ hash }, recipient, amount, answer = {}) => ({
    transaction: hash,
    recipient,
    amount,
    ...answer,
  });

  it("counts each recipient's answer, whichever block it is for", async () => {
    const funds = await world();
    const [first, second] = [Wallet.createRandom(), Wallet.createRandom()];
    await funds.pay(w.admin, 10n * ETHER, first);
    const early = { paid: 10, checked: await head() };
    await funds.pay(w.admin, 5n * ETHER, second);

    const unanswered = await funds.refund(
      overridesOf(
        part(funds, first, 60, { ...early, checked: await head() }),
        part(funds, second, 40),
      ),
    );
    expect(unanswered).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('in the row of each recipient'),
    });
    expect(await funds.balances(first, second)).toEqual([10n * ETHER, 5n * ETHER]);

    await funds.refund(
      overridesOf(
        part(funds, first, 60, early),
        part(funds, second, 40, { paid: 5, checked: await head() }),
      ),
    );
    expect(await funds.balances(first, second)).toEqual([60n * ETHER, 40n * ETHER]);
  });

  it('still asks about what its sender has had, if a part stays theirs', async () => {
    const funds = await world();
    await funds.pay(w.admin, 60n * ETHER);

    expect(await funds.refund(overridesOf(part(funds, w.carol, 40)))).toMatchObject({ code: 1 });
    expect(await funds.balances(w.alice)).toEqual([60n * ETHER]);
  });
});

it('lets answers say that a withdrawal was not for the sender whose amount it equals', async () => {
  const { holder, token, hash, refund, balances } = await world();
  const bobs = await strand(token, w.bob, holder, 250n * ETHER);
  await ok(w.url, [
    'release',
    holder,
    '--token',
    token,
    '--amount',
    100,
    '--to',
    Wallet.createRandom(),
    '--yes',
  ]);
  const checked = await head();

  await refund(
    overridesOf(
      { transaction: hash, paid: 0, checked },
      { transaction: bobs.hash, paid: 100, checked },
    ),
  );

  expect(await balances(w.alice, w.bob, holder)).toEqual([SENT, 150n * ETHER, 0n]);
});

it('warns where an answer may count a refund that is known already', async () => {
  const { holder, token, hash, args } = await world();
  await ok(w.url, ['release', holder, '--token', token, '--amount', 30, '--to', w.alice, '--yes']);

  const { warnings } = (
    await ok(w.url, [...args, '--dry-run', '--json', ...(await answered(w, hash, 30))])
  ).json();

  expect(warnings).toContainEqual(expect.stringContaining('is counted on top of 30'));
});
