// What an admin takes out is matched to the lots that its memo names, to those of its recipient, or to lots of exactly
// that amount. The rest spends stuck lots before unclear ones, and those before deposits.
import type { Address } from '../../model/address';
import { descending, totalOf } from '../../model/utils/collections';
import { type Books, balanceOf, inProportion, isAbout, lotsNamed, type OpenLot, type Sweep } from './books';
import type { Payment, Take } from './events';
import { type ExactMatch, matchAmount, openSweep, spendTheRest } from './sweeps';
import { type Matching, matchFee, matchMemo, matchRecipient } from './take-refunds';

const unmatched = ({ payments }: Take): Payment[] => payments.filter(({ amount }) => amount > 0n);

/** The lots are on their way through the wallet that got the most. Anything else that left is the token's fee on that. */
function sweepOnward(books: Books, take: Take, onward: OpenLot[]): void {
  const payments = unmatched(take).sort((a, b) => descending(a.amount, b.amount));
  const { to } = payments[0] as Payment;
  const amount = totalOf(payments);
  const [, draw] = openSweep(books, { to, amount }, take);
  spendTheRest(books, to, inProportion(onward, amount, draw), draw);
}

/** Unless just one of several equal lots had to be refunded elsewhere, the sweep may have been the refund of any. */
export function doubtRivals(sweep: Sweep, { lots: [chosen], rivals }: ExactMatch): void {
  const reason = `an admin took exactly this amount out in ${sweep.transaction}, perhaps as its refund`;
  for (const rival of rivals) {
    sweep.candidates.add(rival);
    if (rival.sender !== chosen?.sender && (rival.diverted || !chosen?.diverted)) rival.doubts.push({ reason, sweep });
  }
}

function sweepTheRest(books: Books, take: Take, admins: Set<Address>): void {
  const payments = unmatched(take);
  if (payments.length === 0) return;
  const isWholeBalance = isAbout(balanceOf(books), totalOf(payments));
  const coalesce = matchAmount(books, totalOf(payments));
  for (const payment of payments) {
    const { to, amount } = payment;
    const [sweep, draw] = openSweep(books, payment, take);
    const exact = coalesce ?? matchAmount(books, amount);
    spendTheRest(books, to, inProportion(exact?.lots ?? [], amount, draw), draw);
    if (exact) doubtRivals(sweep, exact);
    else if (!isWholeBalance && !admins.has(to)) books.outsidersPaid.add(to);
  }
}

export function takeOut(books: Books, event: Take, admins: Set<Address>): void {
  const take: Matching = { ...event, payments: event.payments.map((payment) => ({ ...payment })), refunded: new Set() };
  matchMemo(books, take);
  // In a batch, a lot whose payment was skipped is named too, but then nothing is left over for it.
  const onward = lotsNamed(books, take.memo).filter((lot) => lot.left > 0n && !take.refunded.has(lot));
  if (onward.length > 0 && unmatched(take).length > 0) {
    sweepOnward(books, take, onward);
    return;
  }
  for (const payment of take.payments) matchRecipient(books, take, payment);
  for (const payment of take.payments) matchFee(books, take, payment);
  sweepTheRest(books, take, admins);
}
