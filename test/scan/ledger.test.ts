import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { keepBooks } from '../../src/books/ledger';
import { splitBalance } from '../../src/books/split';
import { nativeAsset } from '../../src/model/asset';
import { min, sum } from '../../src/model/collections';

const person = (n) => `0x${String(n + 1).repeat(40)}`;
const [A, B, C, TREASURY] = [0, 1, 2, 8].map(person);

let serial = 0;
const entry = (kind, party, amount, rest) => ({
  kind,
  party,
  amount: BigInt(amount),
  transaction: `0x${serial++}`,
  ...rest,
});
const dues = (books) => books.lots.map(({ party, due }) => [party, Number(due)]);

describe('keepBooks', () => {
  it('subtracts what a sender already got', () => {
    expect(dues(keepBooks([entry('stuck', A, 100), entry('stuck', B, 50), entry('outflow', A, 70)], 80n))).toEqual([
      [A, 30],
      [B, 50],
    ]);
  });

  it('shares a shortfall in proportion, and gives the remainder out too', () => {
    const books = keepBooks([entry('stuck', A, 100), entry('stuck', B, 300), entry('outflow', TREASURY, 199)], 201n);
    expect([dues(books), books.short]).toEqual([
      [
        [A, 51],
        [B, 150],
      ],
      true,
    ]);
  });

  it('does not give a second share to one who has had theirs', () => {
    expect(dues(keepBooks([entry('stuck', A, 100), entry('stuck', B, 100), entry('outflow', A, 50)], 50n))).toEqual([
      [B, 50],
    ]);
  });

  it('keeps later arrivals from senders whose funds have all left', () => {
    expect(
      dues(keepBooks([entry('stuck', A, 100), entry('outflow', TREASURY, 100), entry('stuck', B, 40)], 40n)),
    ).toEqual([[B, 40]]);
  });

  it("counts a refund that went through the admin's wallet, or to an override", () => {
    const sent = [entry('stuck', A, 100), entry('stuck', B, 60, { redirect: C }), entry('stuck', person(3), 7)];
    const refunds = [entry('outflow', TREASURY, 100), entry('forwarded', A, 100), entry('outflow', C, 60)];
    expect(dues(keepBooks([...sent, ...refunds], 7n))).toEqual([[person(3), 7]]);
  });

  it("charges a token's fee to the refund that caused it", () => {
    const [transaction, sent] = ['0xfee', [entry('stuck', A, 100), entry('stuck', B, 100)]];
    const refund = [entry('outflow', TREASURY, 1, { transaction }), entry('outflow', A, 99, { transaction })];
    expect(dues(keepBooks([...sent, ...refund], 100n))).toEqual([[B, 100]]);
  });

  it('takes a withdrawal from the deposit, and any other payment from the mistake first', () => {
    const both = [entry('deposit', A, 100), entry('unclear', A, 30)];
    expect(keepBooks([...both, entry('withdrawal', A, 40)], 90n)).toMatchObject({ owed: 60n, lots: [{ due: 30n }] });
    expect(keepBooks([...both, entry('outflow', A, 40)], 90n)).toMatchObject({ owed: 90n, lots: [] });
  });

  it('does not let a rescued surplus eat into deposits', () => {
    const books = keepBooks([entry('deposit', A, 100), entry('unclear', B, 30), entry('outflow', TREASURY, 80)], 100n);
    expect(books).toMatchObject({ owed: 100n, lots: [], unexplained: 0n });
  });
});

const action = fc.record({
  kind: fc.constantFrom(
    'deposit',
    'withdraw',
    'withdraw-to-other',
    'mistake',
    'refund',
    'forwarded-refund',
    'sweep',
    'rebase',
    'fund',
  ),
  who: fc.integer({ min: 0, max: 3 }),
  amount: fc.oneof(fc.constantFrom(1n, 50n, 100n), fc.bigInt(1n, 10n ** 30n)),
});

/** Plays actions on a contract whose true books are known, and records what its logs would show. */
function play(actions) {
  const truth = { balance: 0n, deposits: new Map(), sent: new Map(), refunded: new Map() };
  const [transfers, forwarded] = [[], []];
  const add = (map, who, amount) => map.set(who, (map.get(who) ?? 0n) + amount);
  const least = (...amounts) => amounts.reduce(min);
  for (const [block, { kind, who: n, amount: wanted }] of actions.entries()) {
    const who = person(n);
    const log = (incoming, party, amount, origin) => {
      if (amount > 0n) transfers.push({ block, transaction: `0x${block}`, incoming, party, amount, origin });
      truth.balance += incoming ? amount : -amount;
    };
    const surplus = truth.balance - sum(truth.deposits.values());
    if (kind === 'deposit') {
      log(true, who, wanted, 'took-part');
      add(truth.deposits, who, wanted);
    } else if (kind === 'withdraw' || kind === 'withdraw-to-other') {
      const amount = least(wanted, truth.deposits.get(who) ?? 0n);
      log(false, kind === 'withdraw' ? who : person(7), amount);
      add(truth.deposits, who, -amount);
    } else if (kind === 'mistake' || kind === 'fund') {
      const sender = kind === 'fund' ? TREASURY : who;
      log(true, sender, wanted, 'plain');
      add(truth.sent, sender, wanted);
    } else if (kind === 'refund' || kind === 'forwarded-refund') {
      const amount = least(wanted, surplus, (truth.sent.get(who) ?? 0n) - (truth.refunded.get(who) ?? 0n));
      log(false, kind === 'refund' ? who : person(6), amount);
      if (kind !== 'refund' && amount > 0n)
        forwarded.push({ block, transaction: `0xf${block}`, incoming: false, party: who, amount, via: person(6) });
      add(truth.refunded, who, amount);
    } else if (kind === 'sweep') log(false, person(5), least(wanted, surplus));
    else truth.balance += wanted;
  }
  const hadDeposits = transfers.some(({ origin }) => origin === 'took-part');
  const evidence = {
    asset: { ...nativeAsset(1), standard: 'erc20', token: person(4), decimals: 0 },
    balance: truth.balance,
    transfers,
    forwarded,
    funding: hadDeposits ? 'the contract has had deposits of it' : undefined,
    admins: new Set([TREASURY]),
    holdOf: () => null,
    redirectOf: () => undefined,
    // Only some payments are looked up, so the books must hold with and without knowing which were withdrawals.
    purposeOf: ({ block }) =>
      actions.length % 2 === 0 && actions[block]?.kind === 'withdraw' ? 'withdrawal' : undefined,
  };
  return { truth, evidence, owed: sum(truth.deposits.values()) };
}

describe('over random histories', () => {
  const holds = (property) =>
    fc.assert(
      fc.property(fc.array(action, { maxLength: 25, size: 'max' }), (actions) => {
        const world = play(actions);
        if (world.truth.balance > 0n) property(world, splitBalance(world.evidence));
      }),
      { seed: 20_261, numRuns: 2000 },
    );

  it('stuck, owed and unclear add up to the balance', () =>
    holds(({ truth }, { stuck, owed, unclear, claims }) => {
      expect(stuck + owed + unclear).toBe(truth.balance);
      expect([stuck, owed, unclear].every((part) => part >= 0n)).toBe(true);
      expect(sum(claims.map(({ amount }) => amount))).toBeLessThanOrEqual(stuck + unclear);
    }));

  it('no deposit is called stuck, or even unclear', () =>
    holds(({ owed }, split) => expect(split.owed).toBeGreaterThanOrEqual(owed)));

  it('no sender is offered more than they sent, less what they got', () =>
    holds(({ truth }, { claims }) => {
      for (const sender of new Set(claims.map((claim) => claim.sender))) {
        const offered = sum(claims.filter((claim) => claim.sender === sender).map(({ amount }) => amount));
        expect(offered).toBeLessThanOrEqual(truth.sent.get(sender) - (truth.refunded.get(sender) ?? 0n));
      }
    }));

  it('once everyone is refunded, no one is offered more', () =>
    holds(({ evidence }, { claims }) => {
      const refunds = claims.map(({ sender, amount }, at) => ({
        block: 100 + at,
        transaction: `0xr${at}`,
        incoming: false,
        party: sender,
        amount,
      }));
      const balance = evidence.balance - sum(refunds.map(({ amount }) => amount));
      if (balance > 0n)
        expect(splitBalance({ ...evidence, balance, transfers: [...evidence.transfers, ...refunds] }).claims).toEqual(
          [],
        );
    }));
});
