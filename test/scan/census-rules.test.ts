import { describe, expect, it } from 'vitest';
import { censusNotes } from '../../src/report/census-words';
import { unaccountedSupply } from '../../src/scan/census/census-gaps';
import { emptyTally, holdsOnlyDeposits, isDecided, tallyUpTo } from '../../src/scan/census/tally';

const address = (digit) => `0x${digit.repeat(40)}`;
const [holder, token, otherToken, alice, bob] = ['1', '2', '3', 'a', 'b'].map(address);

const deposit = (block, amount, changes = {}) => ({
  block,
  transaction: `0x${block}`,
  standard: 'erc20',
  token,
  tokenId: null,
  incoming: true,
  party: alice,
  amount,
  ownLogs: 'other',
  ...changes,
});
const tallied = (transfers, tally = emptyTally(0), end = 10) =>
  tallyUpTo(tally, { holder, token, transfers, end });

describe('a contract is taken to hold only deposits', () => {
  it('if it logged each arrival, and they add up to its balance', () => {
    const tally = tallied([deposit(1, 100n), deposit(2, 30n, { incoming: false })]);
    expect(holdsOnlyDeposits(tally, 10, 70n)).toBe(true);
  });

  it('whatever came of other tokens, and despite a forged transfer of nothing', () => {
    const unlogged = { ownLogs: undefined, party: bob };
    const tally = tallied([
      deposit(1, 100n),
      deposit(2, 0n, unlogged),
      deposit(3, 5n, { ...unlogged, token: otherToken }),
    ]);
    expect(holdsOnlyDeposits(tally, 10, 100n)).toBe(true);
  });

  it.each([
    ['an arrival that it did not log', [deposit(1, 100n, { ownLogs: undefined })]],
    ['an arrival beside transfers of its own token', [deposit(1, 100n, { ownLogs: 'token' })]],
    [
      "an arrival beside someone else's deposit",
      [deposit(1, 100n), deposit(1, 7n, { token: otherToken, party: bob })],
    ],
    ['transfers that do not add up', [deposit(1, 99n)]],
  ])('but not with %s', (_what, transfers) => {
    expect(holdsOnlyDeposits(tallied(transfers), 10, 100n)).toBe(false);
  });

  it('but not while blocks are unread, or its balance is', () => {
    const tally = tallied([deposit(1, 100n)]);
    expect([holdsOnlyDeposits(tally, 11, 100n), holdsOnlyDeposits(tally, 10, null)]).toEqual([
      false,
      false,
    ]);
  });
});

it('a tally is the same however its blocks are cut, and counts none twice', () => {
  const transfers = [
    deposit(1, 5n),
    deposit(4, 7n, { ownLogs: undefined }),
    deposit(9, 2n, { incoming: false }),
  ];
  for (let cut = 0; cut <= 10; cut += 1)
    expect(tallied(transfers, tallied(transfers, emptyTally(0), cut))).toEqual({
      cursor: 10,
      transfers: 3,
      net: 10n,
      hasOtherInflow: true,
    });
});

it("a busy pool's logs are read to the end unless it needs a study anyway", () => {
  const busy = { ...emptyTally(0), transfers: 1_000_000 };
  expect([isDecided(busy), isDecided({ ...busy, hasOtherInflow: true })]).toEqual([false, true]);
});

it('supply that no known account has is found, apart from the rounding of shares', () => {
  expect(unaccountedSupply({ supply: 1000n, decimals: 18 }, [600n, 398n])).toBe(0n);
  expect(unaccountedSupply({ supply: 1000n, decimals: 18 }, [600n, null])).toBe(400n);
  expect(unaccountedSupply({ supply: 3n, decimals: null }, [1n, 1n])).toBe(1n);
  expect(unaccountedSupply({ supply: 10n, decimals: 18 }, [11n])).toBe(0n);
});

it('a census from logs says when no supply has checked its holders', () => {
  const none = { count: 0, balance: '0' };
  const notesFor = (supply) =>
    censusNotes({
      block: 1,
      census: { supply, source: 'logs', earliestBlock: 1, wallets: none, keys: none },
    });
  expect(notesFor(null)).toEqual([expect.stringContaining('gives no supply')]);
  expect(notesFor('1000')).toEqual([]);
});
