// The part of an admin's take that is a refund: what its memo names, what its recipient is due, and
// the fees on those.
import { isSameAmount } from '../../model/refunds/rounding';
import { max, min, shares, totalOf } from '../../model/utils/collections';
import {
  type Books,
  type Cause,
  drawFor,
  dueTo,
  fromPot,
  inProportion,
  largestFirst,
  lotsNamed,
  type OpenLot,
  presentFrom,
  refundTo,
  setLeft,
  settleHere,
} from './books';
import type { PaidAmount, Take } from './events';
import { matchStuck, spendInOrder } from './sweeps';

/** A take while it is matched: each payment's amount is what is not yet accounted for. */
export interface Matching extends Take {
  refunded: Set<OpenLot>;
}

/** What a payment counts as for a lot. */
interface Booking {
  as: 'refund' | 'fee';
  /**
   * The payment is matched by its recipient alone, so it may have been meant for another of their
   * lots.
   */
  isUnnamed?: boolean;
}

/** What a lot is due, less what a person's answer says has been paid elsewhere. */
const unansweredOf = ({ due, answered }: OpenLot): bigint => max(0n, due - answered);

export const unansweredLeft = (lot: OpenLot): bigint => min(lot.left, unansweredOf(lot));

/**
 * Pays lots from what is left of them, and lowers the payment by as much. The part of a lot that an
 * answer counts as paid comes last, and an unnamed payment does not reach it.
 */
function payLots(
  books: Books,
  take: Matching,
  payment: PaidAmount,
  lots: OpenLot[],
  { as, isUnnamed }: Booking,
): void {
  const { to } = payment;
  const { transaction } = take;
  const allLeft = ({ left }: OpenLot): bigint => left;
  const rounds = isUnnamed ? [unansweredLeft] : [unansweredLeft, allLeft];
  for (const weightOf of rounds) {
    if (payment.amount <= 0n) return;
    for (const [lot, part] of shares(lots, weightOf, payment.amount)) {
      const cause: Cause =
        as === 'fee' ? { kind: 'fee', to, transaction } : refundTo(lot, to, transaction, take.memo);
      setLeft(books, lot, lot.left - part);
      settleHere(books, lot, cause, part, isUnnamed);
      take.refunded.add(lot);
      payment.amount -= part;
    }
  }
}

const BY_RECIPIENT: Booking = { as: 'refund', isUnnamed: true };

export function matchMemo(books: Books, take: Matching): void {
  const { payments, memo, refunded } = take;
  if (memo.length === 0) return;
  for (const payment of payments) {
    const lots = lotsNamed(books, memo, 'refund', payment.to);
    payLots(books, take, payment, lots, { as: 'refund' });
  }
  // A refund whose payee got nothing here is on its way through a wallet, even if that wallet is to
  // keep the fee.
  const onward = new Set(lotsNamed(books, memo, 'refund').filter((lot) => !refunded.has(lot)));
  for (const payment of payments) {
    const lots = lotsNamed(books, memo, 'fee', payment.to).filter((lot) => !onward.has(lot));
    payLots(books, take, payment, lots, { as: 'fee' });
  }
}

/**
 * Alice sent 100, a loss left 80 of it, and she is refunded all 100. The other 20 come from the
 * admins' funds in the contract, and then from the lots that shared her loss.
 */
function payBeyondLots(
  books: Books,
  { transaction }: Take,
  payment: PaidAmount,
  lots: OpenLot[],
): void {
  const { to } = payment;
  const draw = drawFor(books, { kind: 'spent', to, transaction });
  for (const [lot, part] of shares(lots, unansweredOf, payment.amount)) {
    settleHere(books, lot, refundTo(lot, to, transaction), part, true);
    payment.amount -= part;
    let uncovered = largestFirst(presentFrom(books, 'admin', 'repaid'), part, draw);
    const sharers = [...books.present].filter(({ order }) => order < (lot.shortAmong ?? 0));
    uncovered = inProportion(sharers, uncovered, draw);
    uncovered = fromPot(books, 'unexplained', uncovered);
    spendInOrder(books, to, uncovered, draw);
  }
}

/** The first lot that has just this amount left, or else the first that is due just this amount. */
function lotOfAmount(lots: OpenLot[], amount: bigint): OpenLot | undefined {
  const byLeft = lots.find((lot) => isSameAmount(unansweredLeft(lot), amount));
  return byLeft ?? lots.find((lot) => isSameAmount(unansweredOf(lot), amount));
}

/** Counts a payment as the refund of the lots that its recipient is due. */
export function matchRecipient(books: Books, take: Matching, payment: PaidAmount): void {
  if (payment.amount <= 0n) return;
  const dueLots = dueTo(books, payment.to);
  if (dueLots.length === 0) return;
  const mistakes = dueLots.filter(({ source }) => source !== 'admin');

  // A token with a fee logs a refund of 100 as 98 and 2, so the take's total may be what matches.
  const exactLot =
    lotOfAmount(mistakes, payment.amount) ?? lotOfAmount(mistakes, totalOf(take.payments));
  // A payment of just what is stuck is a rescue of those lots. It refunds only the recipient's own
  // among them, and leaves any funding that the recipient has sent.
  const hasFunded = dueLots.some(({ source }) => source === 'admin' || source === 'treasury');
  const rescued = exactLot ? undefined : matchStuck(books, payment.amount);
  if (rescued && (hasFunded || rescued.length > 1)) {
    const recipientsLots = rescued.filter((lot) => dueLots.includes(lot));
    payLots(books, take, payment, recipientsLots, BY_RECIPIENT);
    return;
  }

  payLots(books, take, payment, exactLot ? [exactLot] : dueLots, BY_RECIPIENT);
  // Only a mistake is refunded beyond what is left of it. Funding that has been spent is not.
  payBeyondLots(books, take, payment, exactLot ? [exactLot] : mistakes);
  // What is still over goes to the parts that an answer counts as paid, since the answer may mean
  // this very payment.
  payLots(books, take, payment, dueLots, { as: 'refund' });
}

/** What else leaves in the transaction of a refund is a fee on that refund. */
export function matchFee(books: Books, take: Matching, payment: PaidAmount): void {
  payLots(books, take, payment, [...take.refunded], { as: 'fee' });
}
