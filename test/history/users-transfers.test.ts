import { expect, it } from 'vitest';
import { sortRows } from '../../src/history/sources/users-transfers';

const [POOL, TOKEN] = ['pool', 'token'];
const row = (transaction, from, to, token = TOKEN) => ({
  transaction,
  from,
  to,
  token,
  block: 1,
  amount: 1n,
});

function sorted(rows, callers) {
  const { byUsers, toConfirm } = sortRows(
    POOL,
    { rows, reached: 1 },
    new Map(Object.entries(callers)),
    new Set(),
  );
  return {
    byUsers: byUsers.map(
      ({ transaction, origin, listedCaller }) => `${transaction} ${origin ?? listedCaller}`,
    ),
    toConfirm: toConfirm.map(({ transaction }) => transaction),
  };
}

it("takes a caller's own deposit, and a depositor's withdrawal to anyone, on the index's word", () => {
  const rows = [row('in', 'ann', POOL), row('out', POOL, 'ann'), row('away', POOL, 'bob')];

  expect(sorted(rows, { in: 'ann', out: 'ann', away: 'ann' })).toEqual({
    byUsers: ['in deposit', 'out ann', 'away ann'],
    toConfirm: [],
  });
});

it.each([
  ['a transfer with no call to the contract', [row('a', 'ann', POOL)], {}],
  ['an outflow by someone who has never deposited', [row('a', POOL, 'ann')], { a: 'ann' }],
  ["someone else's inflow in a call", [row('a', 'bob', POOL)], { a: 'ann' }],
  ['a token that is sent to its own contract', [row('a', 'ann', POOL, POOL)], { a: 'ann' }],
  [
    'all of a transaction of which a part is one of those',
    [row('a', 'ann', POOL), row('a', 'bob', POOL)],
    { a: 'ann' },
  ],
])('confirms %s', (_, rows, callers) => {
  expect(sorted(rows, callers)).toEqual({ byUsers: [], toConfirm: rows.map(() => 'a') });
});
