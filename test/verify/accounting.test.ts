import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { wordOf, ZERO } from '../../src/model/address';
import { assetTag, encodeMemo, withoutMemo } from '../../src/model/refunds/memo';
import { sum, totalOf } from '../../src/model/utils/collections';
import { declaredFee } from '../../src/plan/payouts/declared-fee';
import { duesOf, matchPayouts } from '../../src/verify/dues';
import { movementsOf } from '../../src/verify/movements';
import { payoutsOf } from '../../src/verify/payouts';
import { onlyPays } from '../../src/verify/ways-out';

const RUNS = { seed: 22, numRuns: 500 };
const [VAULT, SAFE, TOKEN, ALICE, BOB, FEES] = [...'123abc'].map(
  (digit) => `0x${digit.repeat(40)}`,
);
const asset = { standard: 'erc20', token: TOKEN, tokenId: null, symbol: 'T', decimals: 6 };
const moved = (from, to, amount, arrives = amount) => ({
  call: 0,
  asset,
  from,
  to,
  amount,
  arrives,
});
const amounts = fc.bigInt(1n, 10n ** 5n);

describe('balances around a call', () => {
  const movements = (changes, named) =>
    movementsOf({
      call: 0,
      asset,
      changes: changes.map(([account, change]) => ({ account, change })),
      named: new Set(named),
    });

  test("give a token's fee to the payee's payment, though the caller collects it", () => {
    const changes = [
      [VAULT, -100n],
      [ALICE, 98n],
      [SAFE, 2n],
    ];

    expect(movements(changes, [VAULT, ALICE])).toEqual([moved(VAULT, ALICE, 100n, 98n)]);
  });

  test('name no payee if most of it goes elsewhere', () => {
    expect(
      movements(
        [
          [VAULT, -100n],
          [ALICE, 1n],
        ],
        [ALICE],
      ),
    ).toEqual([moved(VAULT, ZERO, 100n, 0n)]);
  });
});

describe('funds that pass through a wallet', () => {
  const isForward = ({ from }) => from === SAFE;

  test("are the contract's as far as they came from it, and the rest is the wallet's own", () => {
    const payouts = payoutsOf([moved(VAULT, SAFE, 100n, 90n), moved(SAFE, ALICE, 95n)], isForward);

    expect(payouts).toMatchObject([
      { from: VAULT, through: SAFE, to: ALICE, amount: 100n },
      { from: SAFE, to: ALICE, amount: 5n },
    ]);
  });

  test('are never lost or made up', () => {
    const flows = [
      [VAULT, SAFE],
      [VAULT, ALICE],
      [SAFE, ALICE],
      [SAFE, BOB],
      [SAFE, VAULT],
    ];
    const movement = fc
      .tuple(fc.constantFrom(...flows), amounts)
      .map(([flow, amount]) => moved(...flow, amount));
    const gainOf = (list, account) =>
      totalOf(list.filter(({ to }) => to === account)) -
      totalOf(list.filter(({ from }) => from === account));

    fc.assert(
      fc.property(fc.array(movement, { maxLength: 8 }), (movements) => {
        const payouts = payoutsOf(movements, isForward);
        for (const account of [VAULT, SAFE, ALICE, BOB])
          expect(gainOf(payouts, account)).toBe(gainOf(movements, account));
      }),
      RUNS,
    );
  });
});

describe('payouts against what is due', () => {
  function holdingOf(sent) {
    const lots = sent.map(([sender, amount], place) => ({
      transaction: `0x${wordOf(place)}`,
      sender,
      amount,
      due: amount,
      left: amount,
      fates: [],
      questions: [],
    }));
    return {
      asset,
      lots,
      claims: lots.map((lot) => ({ ...lot, lot, unclear: false, hold: null })),
    };
  }
  const sent = fc.array(fc.tuple(fc.constantFrom(ALICE, BOB), amounts), {
    minLength: 1,
    maxLength: 5,
  });
  const fees = fc.bigInt(0n, 10_000n).map((basisPoints) => ({ basisPoints, to: FEES }));
  const match = (holding, fee, payouts) =>
    matchPayouts(
      payouts,
      duesOf(holding, { overrides: [], transactions: [], fee }, new Set()),
      [],
      fee,
    );

  test('account for no more than each sender sent, and for no fee above the one that is named', () => {
    const payout = fc
      .tuple(fc.constantFrom(ALICE, BOB, FEES, SAFE), amounts)
      .map(([to, amount]) => moved(VAULT, to, amount));

    fc.assert(
      fc.property(sent, fees, fc.array(payout, { maxLength: 8 }), (transfers, fee, payouts) => {
        const holding = holdingOf(transfers);
        const matched = match(holding, fee, payouts);
        const paid = matched.flatMap(({ lots }) => lots);
        for (const each of matched) expect(totalOf(each.lots) + each.excess).toBe(each.amount);
        for (const { transaction, sender, amount } of holding.lots) {
          const own = paid.filter((lot) => lot.transaction === transaction);
          expect(totalOf(own)).toBeLessThanOrEqual(amount);
          expect(
            own.every(({ payee, purpose }) => payee === (purpose === 'fee' ? FEES : sender)),
          ).toBe(true);
          expect(totalOf(own.filter(({ purpose }) => purpose === 'fee'))).toBeLessThanOrEqual(
            (amount * fee.basisPoints) / 10_000n,
          );
        }
      }),
      RUNS,
    );
  });

  test('account for all of a plan with a fee, by the rate that its own lots show', () => {
    fc.assert(
      fc.property(sent, fees, (transfers, { basisPoints }) => {
        const holding = holdingOf(transfers);
        const lots = holding.lots.flatMap(({ transaction, sender, amount }) => {
          const kept = (amount * basisPoints) / 10_000n;
          return [
            { transaction, sender, purpose: 'refund', payee: sender, amount: amount - kept },
            { transaction, sender, purpose: 'fee', payee: FEES, amount: kept },
          ];
        });
        const payouts = [FEES, ALICE, BOB].map((to) =>
          moved(VAULT, to, totalOf(lots.filter(({ payee }) => payee === to))),
        );

        const matched = match(holding, declaredFee([{ asset, lots }]), payouts);

        expect(sum(matched.map(({ excess }) => excess))).toBe(0n);
      }),
      RUNS,
    );
  });
});

describe('a call that pays', () => {
  const paid = [moved(VAULT, ALICE, 10n ** 9n)];
  const memo = encodeMemo([
    { purpose: 'refund', lot: 'ab'.repeat(12), payee: ALICE, asset: assetTag(asset) },
  ]);
  const callWith = (words, ending = '') => ({
    from: SAFE,
    to: VAULT,
    value: 0n,
    data: `0x12345678${words.map(wordOf).join('')}${ending}`,
  });

  test.each([
    ['only its payment', [TOKEN, ALICE, 10n ** 9n], '', true],
    ['its payment and a memo', [TOKEN, ALICE, 10n ** 9n], memo, true],
    ['another account', [TOKEN, ALICE, 10n ** 9n, BOB], '', false],
    ['a second amount, which was not paid', [TOKEN, ALICE, 10n ** 9n, 10n ** 9n], '', false],
    ['arguments that hide behind a memo', [64n], memo + wordOf(BOB), false],
  ])('and names %s', (_name, words, ending, isPlain) => {
    expect(onlyPays(callWith(words, ending), paid, undefined)).toBe(isPlain);
  });

  test('keeps its arguments when its memo is taken off', () => {
    fc.assert(
      fc.property(
        fc.array(fc.bigInt(0n, 2n ** 256n - 1n), { maxLength: 6 }),
        fc.constantFrom('', '0001'),
        (words, number) => {
          expect(withoutMemo(callWith(words, memo + number).data)).toBe(callWith(words).data);
        },
      ),
      RUNS,
    );
  });
});
