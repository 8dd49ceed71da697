import { expect, it } from 'vitest';
import { failureOf } from '../support/histories';
import { bundled, withoutRule } from '../support/without-rule';
import { playHistory } from './model';

const RULES = 'test/books/rules.ts';
const HISTORIES = Number(process.env.HISTORIES ?? 3000);

function failure(rules, { shrinks } = {}) {
  const play = (dice, length) => playHistory(rules, dice, length);
  return failureOf(play, { events: 18, runs: HISTORIES, shrinks });
}

it('offers nothing owed, pays no one more than they sent, and returns whole every mistake that never left', async () => {
  expect(await failure(await bundled(RULES))).toBeNull();
});

it.each([
  ['ties', 'rules/ties', 'tiesOf', '() => []', /called stuck/],
  [
    "a surplus's need of a matching view",
    'rules/evidence',
    'surplusShownBy',
    "() => 'a guess'",
    /called stuck/,
  ],
  [
    'the veto of a view that changes',
    'rules/evidence',
    'takeOutVeto',
    '() => undefined',
    /called stuck/,
  ],
  [
    "the veto of a user's payout",
    'rules/evidence',
    'payoutVeto',
    '() => undefined',
    /called stuck/,
  ],
  [
    "a gateway's deposits",
    'lots/who-moved',
    'isDeposit',
    "({ origin }) => origin === 'deposit'",
    /not called owed/,
  ],
  [
    'the source of an inflow',
    'lots/who-moved',
    'sourceOf',
    "() => 'stranger'",
    /called stuck|not called owed/,
  ],
  ['payments passing through', 'lots/events', 'cancelPassingThrough', '() => {}', /not refunded/],
  [
    'spending mistakes last',
    'lots/payouts',
    'spendLots',
    '(books, amount, draw) => inProportion([...books.present], amount, draw)',
    /whole/,
  ],
  [
    'memos',
    'lots/books',
    'lotsNamed',
    '() => []',
    /more than they sent|another's money|whole|called stuck/,
  ],
  [
    "matching a take to its recipient's lots",
    'lots/take-refunds',
    'matchRecipient',
    '() => {}',
    /more than they sent|another's money|whole|called stuck|not refunded/,
  ],
  [
    'refunds from a wallet',
    'lots/settled-elsewhere',
    'settleElsewhere',
    '() => {}',
    /more than they sent|another's money|called stuck|whole/,
  ],
  [
    'losses when they happen',
    'lots/events',
    'pastBalanceEvents',
    '() => []',
    /another's money|whole|not refunded|called stuck/,
  ],
  ['covering the deposits', 'lots/balances', 'coverDeposits', '() => {}', /not called owed/],
])('fails without the rule of %s', async (_, file, name, replacement, broken) => {
  const rules = await withoutRule(RULES, `books/${file}`, name, replacement);

  expect(await failure(rules, { shrinks: false })).toMatch(broken);
});
