// What an admin takes out is matched to the lots that its memo names, to those of its recipient, or to lots of exactly
// that amount. The rest spends stuck lots before unclear ones, and those before deposits.
import type { Address } from '../../model/address';
import { descending, min, shares, totalOf, zip } from '../../model/collections';
import {
  type Books,
  balanceOf,
  type Cause,
  type Draw,
  drawFor,
  dueTo,
  fromPot,
  inProportion,
  isAbout,
  largestFirst,
  leftOf,
  lotsNamed,
  type OpenLot,
  presentFrom,
  refundTo,
  type Sweep,
  setLeft,
  settle,
} from './books';
import type { Payment, Take } from './events';
import { openSweep } from './sweeps';

/** A take while it is matched: each payment's amount is what is not yet accounted for. */
interface Matching extends Take {
  refunded: Set<OpenLot>;
}

/** Pays lots from what is left of them. */
function payFromLots(
  books: Books,
  take: Matching,
  payment: Payment,
  lots: OpenLot[],
  causeOf: (lot: OpenLot) => Cause,
): void {
  payment.amount = inProportion(lots, payment.amount, (lot, part) => {
    setLeft(books, lot, lot.left - part);
    settle(lot, causeOf(lot), part);
    take.refunded.add(lot);
  });
}

const feeTo = (to: Address, { transaction }: Take): Cause => ({ kind: 'fee', to, transaction });

export function matchMemo(books: Books, take: Matching): void {
  const { payments, memo, transaction } = take;
  if (memo.length === 0) return;
  for (const purpose of ['refund', 'fee']) {
    for (const payment of payments) {
      const { to } = payment;
      const lots = lotsNamed(
        books,
        memo.filter((entry) => entry.purpose === purpose && entry.payee === to),
      );
      payFromLots(books, take, payment, lots, (lot) =>
        purpose === 'fee' ? feeTo(to, take) : refundTo(lot, to, transaction),
      );
    }
  }
}

/** The lots of a memo whose payees got nothing here are on their way through a wallet. Returns the sweep that holds them. */
function matchOnward(books: Books, take: Matching): [Sweep, Draw] | undefined {
  const onward = lotsNamed(books, take.memo).filter((lot) => lot.left > 0n && !take.refunded.has(lot));
  const [wallet, ...fees] = take.payments
    .filter(({ amount }) => amount > 0n)
    .sort((a, b) => descending(a.amount, b.amount));
  // In a batch, a lot whose payment was skipped is named too, and nothing is left over for it.
  if (!wallet || onward.length === 0) return undefined;
  for (const fee of fees) payFromLots(books, take, fee, onward, () => feeTo(fee.to, take));
  const [sweep, draw] = openSweep(books, wallet, take);
  wallet.amount = inProportion(onward, wallet.amount, draw);
  return [sweep, draw];
}

/** A refund of more than is left of its lot comes from the admin's funds, and then from the lots that shared its loss. */
function payBeyondLots(books: Books, { transaction }: Take, payment: Payment, lots: OpenLot[]): void {
  for (const [lot, part] of zip(
    lots,
    shares(
      lots.map(({ due }) => due),
      payment.amount,
    ),
  )) {
    if (part === 0n) continue;
    settle(lot, refundTo(lot, payment.to, transaction), part);
    payment.amount -= part;
    const draw = drawFor(books, { kind: 'spent', to: payment.to, transaction });
    let rest = largestFirst(presentFrom(books, 'admin', 'repaid'), part, draw);
    rest = inProportion(
      [...books.present].filter(({ order }) => order < (lot.shortAmong ?? 0)),
      rest,
      draw,
    );
    spendTheRest(books, payment.to, fromPot(books, 'unexplained', rest), draw);
  }
}

export function matchRecipient(books: Books, take: Matching, payment: Payment): void {
  const { to, amount } = payment;
  const due = dueTo(books, to);
  if (amount === 0n || due.length === 0) return;
  const mistakes = due.filter(({ source }) => source !== 'admin');
  // With a token's fee, it is the whole take that matches.
  const [exact] = [amount, totalOf(take.payments)].flatMap((sought) => [
    ...mistakes.filter((lot) => isAbout(lot.left, sought)),
    ...mistakes.filter((lot) => isAbout(lot.due, sought)),
  ]);
  // A rescue of all that is stuck may go to an admin or a treasury whose own funding stays.
  const takesAllStuck = isAbout(leftOf(presentFrom(books, 'stranger')), amount);
  const lots = exact
    ? [exact]
    : takesAllStuck
      ? due.filter(({ source, left }) => source === 'stranger' && left > 0n)
      : due;
  payFromLots(books, take, payment, lots, (lot) => refundTo(lot, to, take.transaction));
  // Funding that has been spent is not being refunded.
  if (exact || !takesAllStuck)
    payBeyondLots(
      books,
      take,
      payment,
      lots.filter(({ source }) => source !== 'admin'),
    );
}

/** What else leaves in the transaction of a refund is a fee on it. */
export function matchFee(books: Books, take: Matching, payment: Payment): void {
  payFromLots(books, take, payment, [...take.refunded], () => feeTo(payment.to, take));
}

export interface ExactMatch {
  lots: OpenLot[];
  /** Lots of other senders that match as well. */
  rivals: OpenLot[];
}

/** All the stuck lots, one of them, all that refunds have left over, or one other lot. */
export function matchAmount(books: Books, amount: bigint): ExactMatch | undefined {
  const present = [...books.present];
  const stuck = presentFrom(books, 'stranger');
  const group = (lots: OpenLot[]): ExactMatch | undefined =>
    isAbout(leftOf(lots), amount) ? { lots, rivals: [] } : undefined;
  const one = (lots: OpenLot[]): ExactMatch | undefined => {
    const alike = lots.filter(({ left }) => isAbout(left, amount));
    const diverted = alike.filter((lot) => lot.diverted);
    const [lot, ...others] = diverted.length > 0 ? diverted : alike;
    return lot && { lots: [lot], rivals: others.filter(({ sender }) => sender !== lot.sender) };
  };
  const leftOver = present.filter((lot) => lot.fates.some(({ kind }) => kind === 'refunded' || kind === 'redirected'));
  return group(stuck) ?? one(stuck) ?? group(leftOver) ?? one(present);
}

export function spendTheRest(books: Books, to: Address, amount: bigint, draw: Draw): void {
  let rest = inProportion(presentFrom(books, 'stranger'), amount, draw);
  rest = inProportion(presentFrom(books, 'treasury'), rest, draw);
  for (const source of ['repaid', 'indirect', 'admin'] as const)
    rest = largestFirst(presentFrom(books, source), rest, draw);
  rest = fromPot(books, 'unexplained', rest);
  const taken = min(rest, books.deposits);
  books.deposits -= taken;
  books.takenFromDeposits += taken;
  if (taken > 0n) books.gotDeposits.add(to);
}

function sweepTheRest(books: Books, take: Take, admins: Set<Address>, through?: [Sweep, Draw]): void {
  const payments = take.payments.filter(({ amount }) => amount > 0n);
  if (payments.length === 0) return;
  const total = totalOf(payments);
  const isWhole = isAbout(balanceOf(books), total);
  const whole = matchAmount(books, total);
  for (const payment of payments) {
    const [sweep, draw] = through?.[0].to === payment.to ? through : openSweep(books, payment, take);
    const exact = whole ?? matchAmount(books, payment.amount);
    spendTheRest(books, payment.to, inProportion(exact?.lots ?? [], payment.amount, draw), draw);
    if (!exact && !isWhole && !admins.has(payment.to)) books.outsidersPaid.add(payment.to);
    for (const lot of exact ? [...books.present].filter(({ left }) => isAbout(left, total)) : [])
      sweep.candidates.add(lot);
    for (const rival of exact?.rivals ?? [])
      rival.doubts.push({
        reason: `an admin took exactly this amount out in ${take.transaction}, perhaps as its refund`,
        sweep,
      });
  }
}

export function takeOut(books: Books, event: Take, admins: Set<Address>): void {
  const take: Matching = { ...event, payments: event.payments.map((payment) => ({ ...payment })), refunded: new Set() };
  matchMemo(books, take);
  const through = matchOnward(books, take);
  for (const payment of take.payments) if (payment.to !== through?.[0].to) matchRecipient(books, take, payment);
  for (const payment of through ? [] : take.payments) matchFee(books, take, payment);
  sweepTheRest(books, take, admins, through);
}
