// What an admin takes out is matched to the lots that its memo names, to those of its recipient, or
// to lots of exactly that amount. The rest spends stuck lots before unclear ones, and those before
// deposits.
import { lotId, TRANSACTION_DIGITS } from '../../model/refunds/memo';
import { isSameAmount } from '../../model/refunds/rounding';
import {
  descending,
  groupBy,
  min,
  shares,
  sum,
  totalOf,
  unique,
} from '../../model/utils/collections';
import type { ContractFacts } from '../facts';
import {
  type Books,
  balanceOf,
  creditDepositor,
  drawFor,
  inProportion,
  lotsNamed,
  type OpenLot,
} from './books';
import type { PaidAmount, Take } from './events';
import { equalLots, guessAmong, matchAmount, openSweep, spendInOrder } from './sweeps';
import { type Matching, matchFee, matchMemo, matchRecipient, unansweredLeft } from './take-refunds';
import { noteUnbooked } from './unbooked';

const unmatchedPayments = ({ payments }: Take): PaidAmount[] =>
  payments.filter(({ amount }) => amount > 0n);

/**
 * The lots are on their way through the wallet that got the most. Anything else that left is the
 * token's fee on that.
 */
function sweepOnward(books: Books, take: Take, onward: OpenLot[], contract: ContractFacts): void {
  const payments = unmatchedPayments(take).sort((a, b) => descending(a.amount, b.amount));
  const [{ to: wallet }, ...tokenFees] = payments as [PaidAmount, ...PaidAmount[]];
  for (const payment of tokenFees) noteUnbooked(books, contract, take, payment);
  const amount = totalOf(payments);
  const { sweep, draw } = openSweep(books, { to: wallet, amount }, take);

  // The parts that an answer counts as paid are drawn on last.
  const parts = new Map(shares(onward, unansweredLeft, amount));
  const answeredLeft = (lot: OpenLot): bigint => lot.left - (parts.get(lot) ?? 0n);
  const answeredParts = shares(onward, answeredLeft, amount - sum(parts.values()));
  for (const [lot, part] of answeredParts) parts.set(lot, (parts.get(lot) ?? 0n) + part);
  for (const [lot, part] of parts) draw(lot, part);
  spendInOrder(books, wallet, amount - sum(parts.values()), draw);

  const entries = groupBy(take.memo, ({ lot }) => lot.slice(0, TRANSACTION_DIGITS));
  for (const lot of onward) {
    const id = lotId(lot.transaction, lot.sender);
    const memo = (entries.get(lotId(lot.transaction)) ?? []).filter((entry) =>
      id.startsWith(entry.lot),
    );
    lot.forwards.push({ ...books.now, wallet, amount: sweep.parts.get(lot)?.amount ?? 0n, memo });
  }
}

/** Whatever this tool takes out, it takes to return it or to rescue it. */
const isByTheTool = ({ isJournalled, memo }: Take): boolean =>
  isJournalled === true || memo.length > 0;

/**
 * Books each payment that is no refund as a sweep: of the lots that match its amount, or else in
 * the spending order.
 */
function sweepTheRest(books: Books, take: Take, { admins, namedPayees }: ContractFacts): void {
  const payments = unmatchedPayments(take);
  if (payments.length === 0) return;
  const isWholeBalance = isSameAmount(balanceOf(books), totalOf(payments));
  const matchOfTotal = matchAmount(books, totalOf(payments));
  const equalToTotal = matchOfTotal && equalLots(books, matchOfTotal);
  for (const payment of payments) {
    const { to, amount } = payment;
    const { sweep, draw } = openSweep(books, payment, take);
    const matched = matchOfTotal ?? matchAmount(books, amount);
    const equal = equalToTotal ?? equalLots(books, matched ?? []);
    const matchesNothing = !matched && !isWholeBalance;

    if (equal.length > 0) guessAmong(sweep, equal);
    if (matchesNothing) guessAmong(sweep, [...books.present]);
    // An answer overrules a match by amount, so the sweep may then have fallen on any lot.
    if (matched?.every(({ hasAnswer }) => hasAnswer)) {
      for (const lot of books.present) sweep.candidates.add(lot);
    }
    const isToOutsider = !admins.has(to) && !namedPayees?.has(to);
    sweep.isSpending = matchesNothing && isToOutsider && !isByTheTool(take);

    const drawnFirst = equal.length > 0 ? equal : (matched ?? []);
    const uncovered = inProportion(drawnFirst, amount, draw);
    spendInOrder(books, to, uncovered, draw);
  }
}

/**
 * A rescue from another contract may have to go through this one. The memo then names that contract
 * as the holder, and the take only passes on what that contract brought here, as lots or as a
 * deposit.
 */
function passOn(books: Books, take: Take, contract: ContractFacts): void {
  const holders = unique(take.memo.map((entry) => entry.holder ?? contract.address));
  const [holder] = holders;
  // A batch that also refunds this contract's own lots is matched like any other take.
  if (!holder || holders.length > 1 || holder === contract.address) return;
  const brought = [...books.present].filter(({ sender }) => sender === holder);
  for (const payment of take.payments) {
    const { to } = payment;
    const draw = drawFor(books, { kind: 'redirected', to, transaction: take.transaction });
    const uncovered = inProportion(brought, payment.amount, draw);
    const holdersDeposit = min(books.deposits, books.depositsByAccount.get(holder) ?? 0n);
    const deposited = min(uncovered, holdersDeposit);
    if (deposited > 0n) creditDepositor(books, holder, -deposited);
    books.deposits -= deposited;
    payment.amount = uncovered - deposited;
  }
}

export function takeOut(books: Books, event: Take, contract: ContractFacts): void {
  const take: Matching = {
    ...event,
    payments: event.payments.map((payment) => ({ ...payment })),
    refunded: new Set(),
  };
  passOn(books, take, contract);
  matchMemo(books, take);
  // In a batch, a lot whose payment was skipped is named too, but then nothing is left over for it.
  const onward = lotsNamed(books, take.memo).filter(
    (lot) => lot.left > 0n && !take.refunded.has(lot),
  );
  if (onward.length > 0 && unmatchedPayments(take).length > 0) {
    sweepOnward(books, take, onward, contract);
    return;
  }
  for (const payment of take.payments) matchRecipient(books, take, payment);
  for (const payment of take.payments) matchFee(books, take, payment);
  sweepTheRest(books, take, contract);
}
