// The table of docs/refunds.md, one case at a time.
import { describe, expect, it } from 'vitest';
import { lotId } from '../../src/model/refunds/memo';
import { standing } from '../../src/refunds/standing';
import { ADMIN, account, HOLDER, TOKEN } from '../books/memory-chain';

const [ALICE, CAROL, STRANGER, BATCHER, OTHER] = [
  'alice',
  'carol',
  'stranger',
  'batch sender',
  'other',
].map(account);
const ASSET = { standard: 'erc20', token: TOKEN, tokenId: null, symbol: 'T', decimals: 0 };
const hashOf = (number) => `0x${String(number).repeat(64).slice(0, 64)}`;

function lotOf(amount, block = 1, rest = {}) {
  return {
    transaction: hashOf(block),
    block,
    sender: ALICE,
    amount,
    recipients: [],
    parts: [],
    refunds: [],
    forwards: [],
    ...rest,
  };
}

/** `by` sent its transaction. Null: that has not been looked up. */
function creditOf(from, amount, { by = from, memo = [], ...rest } = {}) {
  const call = by ? { actors: [by, TOKEN], memo } : undefined;
  return { ...ASSET, from, to: ALICE, amount, block: 5, transaction: hashOf(5), call, ...rest };
}

/** For each lot: what it is due, then the kind of each question. */
function judge(lots, credits, { answers = [], directed = [], ...rest } = {}) {
  const facts = {
    holder: HOLDER,
    asset: ASSET,
    lots,
    credits,
    unread: [],
    waiting: [],
    insiders: { accounts: new Set([ADMIN]), isComplete: true },
    answers: { byLot: new Map(answers), directed: new Set(directed) },
    ...rest,
  };
  const words = ({ due, questions }) =>
    [due, ...questions.map(({ suspicion, kind }) => suspicion ?? kind)].join(' ');
  return [...standing(facts).values()].map(words);
}

const inOther = (amount, rest) => creditOf(ADMIN, amount, { token: OTHER, decimals: 2, ...rest });
const memoFor = ({ transaction, sender }, payee = sender) => [
  { purpose: 'refund', lot: lotId(transaction, sender), payee },
];

describe('of a mistake of 1,000,', () => {
  const lot = lotOf(1000n);

  it.each([
    ['all of it, straight from an insider', creditOf(ADMIN, 1000n), '0'],
    ['one unit, from an insider', creditOf(ADMIN, 1n), '1000 insider'],
    ['more, from an insider', creditOf(ADMIN, 5000n), '1000 insider'],
    ["all of it, by an insider's doing", creditOf(BATCHER, 1000n, { by: ADMIN }), '1000 insider'],
    ["a tenth, by an insider's doing", creditOf(BATCHER, 100n, { by: ADMIN }), '1000 insider'],
    ['less than a tenth, from anyone else', creditOf(BATCHER, 99n, { by: null }), '1000'],
    ['a tenth, by an unknown doing', creditOf(BATCHER, 100n, { by: null }), '1000 unknown-actors'],
    ['99%, from a stranger', creditOf(STRANGER, 990n), '1000 amount'],
    ['a little less, from a stranger', creditOf(STRANGER, 989n), '1000'],
    ['a little more, from a stranger', creditOf(STRANGER, 1001n), '1000'],
    ['nothing, from an insider', creditOf(ADMIN, 0n), '1000'],
    ['all of it before the mistake', creditOf(ADMIN, 1000n, { block: 0 }), '1000'],
    ['all of it in the same block, at an unknown place', creditOf(ADMIN, 1000n, { block: 1 }), '0'],
    ['as much of another asset, from an insider', inOther(100_000n), '1000 other-asset'],
    ['half as much of another asset', inOther(50_000n), '1000'],
    ["as much of a fake token, in an insider's name", inOther(100_000n, { by: STRANGER }), '1000'],
    ["a part, under an insider's memo", creditOf(ADMIN, 400n, { memo: memoFor(lot) }), '600'],
    [
      "all, to another, under an insider's memo",
      creditOf(ADMIN, 1000n, { to: CAROL, memo: memoFor(lot, CAROL) }),
      '0',
    ],
    [
      "a part, under a stranger's memo",
      creditOf(STRANGER, 400n, { memo: memoFor(lot) }),
      '1000 memo',
    ],
    [
      "all, under an insider's memo for a lot elsewhere",
      creditOf(ADMIN, 1000n, { memo: memoFor(lotOf(1n, 9)) }),
      '1000',
    ],
  ])('a credit of %s', (_, credit, expected) => {
    expect(judge([lot], [credit])).toEqual([expected]);
  });

  it.each([
    ['its own, of a part', { checked: 5, paid: 300n, isOwn: true }, 300n, '700'],
    ['its own, against a settlement', { checked: 5, paid: 0n, isOwn: true }, 1000n, '1000'],
    ['the one for all, against a question', { checked: 5, paid: 0n, isOwn: false }, 300n, '1000'],
    ['the one for all, against a settlement', { checked: 5, paid: 0n, isOwn: false }, 1000n, '0'],
    ['one for earlier blocks', { checked: 4, paid: 0n, isOwn: true }, 300n, '1000 insider'],
    [
      'one for earlier blocks, and then the rest',
      { checked: 4, paid: 700n, isOwn: true },
      300n,
      '0',
    ],
  ])('an answer: %s', (_, answer, amount, expected) => {
    expect(judge([lot], [creditOf(ADMIN, amount)], { answers: [[lot, answer]] })).toEqual([
      expected,
    ]);
  });

  it.each([
    [{ of: 'payee', account: ALICE, from: 0, to: 3 }, '1000 unread'],
    [{ of: 'payee', account: ALICE, from: 0, to: 0 }, '1000'],
    [{ of: 'payee', account: CAROL, from: 0, to: 3 }, '1000'],
    [{ of: 'insiders', account: ADMIN, from: 2, to: 3 }, '1000 unread'],
  ])('unread blocks: %o', (range, expected) => {
    expect(judge([lot], [], { unread: [range] })).toEqual([expected]);
  });

  it('a waiting call is lifted by no answer', () => {
    const answers = [[lot, { checked: 9, paid: 0n, isOwn: true }]];

    expect(judge([lot], [], { answers, waiting: [{ lots: [lotId(lot.transaction)] }] })).toEqual([
      '1000 waiting',
    ]);
  });
});

describe('of two mistakes of one sender,', () => {
  it("an insider's payment of one is chosen for neither, and of both settles both", () => {
    const lots = [lotOf(70n), lotOf(30n, 2)];

    expect(judge(lots, [creditOf(ADMIN, 70n)])).toEqual(['70 insider', '30 insider']);
    expect(judge(lots, [creditOf(ADMIN, 100n)])).toEqual(['0', '0']);
  });

  it('a memo is shared as it was planned, however far an answer is moved on', () => {
    const lots = [lotOf(100n), lotOf(100n, 2)];
    const credit = creditOf(ADMIN, 160n, { memo: lots.flatMap((lot) => memoFor(lot)) });

    for (const checked of [3, 9])
      expect(
        judge(lots, [credit], { answers: [[lots[0], { checked, paid: 40n, isOwn: true }]] }),
      ).toEqual(['0', '0']);
  });
});

it('a recipient lifts the questions about the sender, and none about itself', () => {
  const lot = lotOf(1000n, 1, { recipients: [CAROL] });

  expect(judge([lot], [creditOf(ADMIN, 5n)], { directed: [lot] })).toEqual(['1000']);
  expect(judge([lot], [creditOf(ADMIN, 5n, { to: CAROL })], { directed: [lot] })).toEqual([
    '1000 insider',
  ]);
});
