// The part of an admin's take that is a refund: what its memo names, what its recipient is due, and the fees on those.
import { shares, totalOf } from '../../model/utils/collections';
import {
  type Books,
  type Cause,
  drawFor,
  dueTo,
  fromPot,
  inProportion,
  isAbout,
  largestFirst,
  lotsNamed,
  type OpenLot,
  presentFrom,
  refundTo,
  setLeft,
  settle,
} from './books';
import type { Payment, Take } from './events';
import { matchStuck, spendTheRest } from './sweeps';

/** A take while it is matched: each payment's amount is what is not yet accounted for. */
export interface Matching extends Take {
  refunded: Set<OpenLot>;
}

/** Pays lots from what is left of them. */
function payLots(books: Books, take: Matching, payment: Payment, lots: OpenLot[], as: 'refund' | 'fee'): void {
  const [{ to }, { transaction }] = [payment, take];
  payment.amount = inProportion(lots, payment.amount, (lot, part) => {
    const cause: Cause = as === 'fee' ? { kind: 'fee', to, transaction } : refundTo(lot, to, transaction, take.memo);
    setLeft(books, lot, lot.left - part);
    settle(lot, cause, part);
    take.refunded.add(lot);
  });
}

export function matchMemo(books: Books, take: Matching): void {
  const { payments, memo, refunded } = take;
  if (memo.length === 0) return;
  for (const payment of payments) payLots(books, take, payment, lotsNamed(books, memo, 'refund', payment.to), 'refund');
  // A refund whose payee got nothing here is on its way through a wallet, even if that wallet is to keep the fee.
  const onward = new Set(lotsNamed(books, memo, 'refund').filter((lot) => !refunded.has(lot)));
  for (const payment of payments) {
    const lots = lotsNamed(books, memo, 'fee', payment.to).filter((lot) => !onward.has(lot));
    payLots(books, take, payment, lots, 'fee');
  }
}

/** A refund of more than is left of its lot comes from the admin's funds, and then from the lots that shared its loss. */
function payBeyondLots(books: Books, { transaction }: Take, payment: Payment, lots: OpenLot[]): void {
  const { to } = payment;
  const draw = drawFor(books, { kind: 'spent', to, transaction });
  for (const [lot, part] of shares(lots, ({ due }) => due, payment.amount)) {
    settle(lot, refundTo(lot, to, transaction), part);
    payment.amount -= part;
    const rest = largestFirst(presentFrom(books, 'admin', 'repaid'), part, draw);
    const sharers = [...books.present].filter(({ order }) => order < (lot.shortAmong ?? 0));
    spendTheRest(books, to, fromPot(books, 'unexplained', inProportion(sharers, rest, draw)), draw);
  }
}

export function matchRecipient(books: Books, take: Matching, payment: Payment): void {
  const due = payment.amount > 0n ? dueTo(books, payment.to) : [];
  const mistakes = due.filter(({ source }) => source !== 'admin');
  // With a token's fee, it is the whole take that matches.
  const [exact] = [payment.amount, totalOf(take.payments)].flatMap((amount) => [
    ...mistakes.filter(({ left }) => isAbout(left, amount)),
    ...mistakes.filter(({ due }) => isAbout(due, amount)),
  ]);
  // A rescue of what is stuck may go to an admin or a treasury whose own funding stays.
  const funded = due.some(({ source }) => source === 'admin' || source === 'treasury');
  const rescued = exact || due.length === 0 ? undefined : matchStuck(books, payment.amount);
  if (rescued && (funded || rescued.lots.length > 1)) {
    payLots(
      books,
      take,
      payment,
      rescued.lots.filter((lot) => due.includes(lot)),
      'refund',
    );
    return;
  }
  payLots(books, take, payment, exact ? [exact] : due, 'refund');
  // Funding that has been spent is not being refunded.
  payBeyondLots(books, take, payment, exact ? [exact] : mistakes);
}

/** What else leaves in the transaction of a refund is a fee on it. */
export function matchFee(books: Books, take: Matching, payment: Payment): void {
  payLots(books, take, payment, [...take.refunded], 'fee');
}
