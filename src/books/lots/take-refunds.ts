// The part of an admin's take that is a refund: what its memo names, what its recipient is due, and the fees on those.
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
import { matchStuck, spendTheRest } from './sweeps';

/** A take while it is matched: each payment's amount is what is not yet accounted for. */
export interface Matching extends Take {
  refunded: Set<OpenLot>;
}

/** How a payment is tied to a lot: a memo names it, or it went to the lot's payee or with the lot's refund. */
interface Tie {
  as: 'refund' | 'fee';
  isUnnamed?: boolean;
}

/** What of a lot has not been paid elsewhere, as far as a person says. */
const unansweredOf = ({ due, answered }: OpenLot): bigint => max(0n, due - answered);

export const unansweredLeft = (lot: OpenLot): bigint => min(lot.left, unansweredOf(lot));

/** Pays lots from what is left of them. Only a memo can show that a payment is for a part that an answer counts too. */
function payLots(books: Books, take: Matching, payment: PaidAmount, lots: OpenLot[], { as, isUnnamed }: Tie): void {
  const { to } = payment;
  const { transaction } = take;
  for (const weightOf of isUnnamed ? [unansweredLeft] : [unansweredLeft, ({ left }: OpenLot) => left]) {
    for (const [lot, part] of payment.amount > 0n ? shares(lots, weightOf, payment.amount) : []) {
      const cause: Cause = as === 'fee' ? { kind: 'fee', to, transaction } : refundTo(lot, to, transaction, take.memo);
      setLeft(books, lot, lot.left - part);
      settleHere(books, lot, cause, part, isUnnamed);
      take.refunded.add(lot);
      payment.amount -= part;
    }
  }
}

const BY_RECIPIENT: Tie = { as: 'refund', isUnnamed: true };

export function matchMemo(books: Books, take: Matching): void {
  const { payments, memo, refunded } = take;
  if (memo.length === 0) return;
  for (const payment of payments)
    payLots(books, take, payment, lotsNamed(books, memo, 'refund', payment.to), { as: 'refund' });
  // A refund whose payee got nothing here is on its way through a wallet, even if that wallet is to keep the fee.
  const onward = new Set(lotsNamed(books, memo, 'refund').filter((lot) => !refunded.has(lot)));
  for (const payment of payments) {
    const lots = lotsNamed(books, memo, 'fee', payment.to).filter((lot) => !onward.has(lot));
    payLots(books, take, payment, lots, { as: 'fee' });
  }
}

/** A refund of more than is left of its lot comes from the admin's funds, and then from the lots that shared its loss. */
function payBeyondLots(books: Books, { transaction }: Take, payment: PaidAmount, lots: OpenLot[]): void {
  const { to } = payment;
  const draw = drawFor(books, { kind: 'spent', to, transaction });
  for (const [lot, part] of shares(lots, unansweredOf, payment.amount)) {
    settleHere(books, lot, refundTo(lot, to, transaction), part, true);
    payment.amount -= part;
    const rest = largestFirst(presentFrom(books, 'admin', 'repaid'), part, draw);
    const sharers = [...books.present].filter(({ order }) => order < (lot.shortAmong ?? 0));
    spendTheRest(books, to, fromPot(books, 'unexplained', inProportion(sharers, rest, draw)), draw);
  }
}

export function matchRecipient(books: Books, take: Matching, payment: PaidAmount): void {
  const due = payment.amount > 0n ? dueTo(books, payment.to) : [];
  const mistakes = due.filter(({ source }) => source !== 'admin');
  // With a token's fee, it is the whole take that matches.
  const [exact] = [payment.amount, totalOf(take.payments)].flatMap((amount) => [
    ...mistakes.filter((lot) => isSameAmount(unansweredLeft(lot), amount)),
    ...mistakes.filter((lot) => isSameAmount(unansweredOf(lot), amount)),
  ]);
  // A rescue of what is stuck may go to an admin or a treasury whose own funding stays.
  const funded = due.some(({ source }) => source === 'admin' || source === 'treasury');
  const rescued = exact || due.length === 0 ? undefined : matchStuck(books, payment.amount);
  if (rescued && (funded || rescued.length > 1)) {
    const own = rescued.filter((lot) => due.includes(lot));
    payLots(books, take, payment, own, BY_RECIPIENT);
    return;
  }
  payLots(books, take, payment, exact ? [exact] : due, BY_RECIPIENT);
  // Funding that has been spent is not being refunded.
  payBeyondLots(books, take, payment, exact ? [exact] : mistakes);
  // An answer may count this very payment.
  payLots(books, take, payment, due, { as: 'refund' });
}

/** What else leaves in the transaction of a refund is a fee on it. */
export function matchFee(books: Books, take: Matching, payment: PaidAmount): void {
  payLots(books, take, payment, [...take.refunded], { as: 'fee' });
}
