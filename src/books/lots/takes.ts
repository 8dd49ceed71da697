// What an admin takes out is matched to the lots that its memo names, to those of its recipient, or to lots of exactly
// that amount. The rest spends stuck lots before unclear ones, and those before deposits.
import { lotId, TRANSACTION_DIGITS } from '../../model/refunds/memo';
import { isSameAmount } from '../../model/refunds/rounding';
import { descending, groupBy, min, shares, sum, totalOf, unique } from '../../model/utils/collections';
import type { ContractFacts } from '../facts';
import { type Books, balanceOf, credit, drawFor, inProportion, lotsNamed, type OpenLot } from './books';
import type { PaidAmount, Take } from './events';
import { equalLots, guessAmong, matchAmount, openSweep, spendTheRest } from './sweeps';
import { type Matching, matchFee, matchMemo, matchRecipient, unansweredLeft } from './take-refunds';
import { noteUnbooked } from './unbooked';

const unmatched = ({ payments }: Take): PaidAmount[] => payments.filter(({ amount }) => amount > 0n);

/** The lots are on their way through the wallet that got the most. Anything else that left is the token's fee on that. */
function sweepOnward(books: Books, take: Take, onward: OpenLot[], contract: ContractFacts): void {
  const payments = unmatched(take).sort((a, b) => descending(a.amount, b.amount));
  const [{ to: wallet }, ...others] = payments as [PaidAmount, ...PaidAmount[]];
  for (const payment of others) noteUnbooked(books, contract, take, payment);
  const amount = totalOf(payments);
  const [sweep, draw] = openSweep(books, { to: wallet, amount }, take);
  const parts = new Map(shares(onward, unansweredLeft, amount));
  const beyond = shares(onward, (lot) => lot.left - (parts.get(lot) ?? 0n), amount - sum(parts.values()));
  for (const [lot, part] of beyond) parts.set(lot, (parts.get(lot) ?? 0n) + part);
  for (const [lot, part] of parts) draw(lot, part);
  spendTheRest(books, wallet, amount - sum(parts.values()), draw);
  const entries = groupBy(take.memo, ({ lot }) => lot.slice(0, TRANSACTION_DIGITS));
  for (const lot of onward) {
    const id = lotId(lot.transaction, lot.sender);
    const memo = (entries.get(lotId(lot.transaction)) ?? []).filter((entry) => id.startsWith(entry.lot));
    lot.forwards.push({ ...books.now, wallet, amount: sweep.parts.get(lot)?.amount ?? 0n, memo });
  }
}

/** Whatever this tool takes out, it takes to return it or to rescue it. */
const isByTheTool = ({ isJournalled, memo }: Take): boolean => isJournalled === true || memo.length > 0;

function sweepTheRest(books: Books, take: Take, { admins, namedPayees }: ContractFacts): void {
  const payments = unmatched(take);
  if (payments.length === 0) return;
  const isWholeBalance = isSameAmount(balanceOf(books), totalOf(payments));
  const together = matchAmount(books, totalOf(payments));
  const equalToAll = together ? equalLots(books, together) : undefined;
  for (const payment of payments) {
    const { to, amount } = payment;
    const [sweep, draw] = openSweep(books, payment, take);
    const exact = together ?? matchAmount(books, amount);
    const equal = equalToAll ?? equalLots(books, exact ?? []);
    if (equal.length > 0) guessAmong(sweep, equal);
    if (!exact && !isWholeBalance) guessAmong(sweep, [...books.present]);
    if (exact?.every(({ hasAnswer }) => hasAnswer)) for (const lot of books.present) sweep.candidates.add(lot);
    const isToOutsider = !admins.has(to) && !namedPayees?.has(to);
    sweep.isSpending = !exact && !isWholeBalance && isToOutsider && !isByTheTool(take);
    spendTheRest(books, to, inProportion(equal.length > 0 ? equal : (exact ?? []), amount, draw), draw);
  }
}

/** Another contract's way out ends here, and its memo says that this take only passes on what that one brought. */
function passOn(books: Books, take: Take, contract: ContractFacts): void {
  const [holder, another] = unique(take.memo.map((entry) => entry.holder));
  if (!holder || another || holder === contract.address) return;
  const brought = [...books.present].filter(({ sender }) => sender === holder);
  for (const payment of take.payments) {
    const { to } = payment;
    const rest = inProportion(
      brought,
      payment.amount,
      drawFor(books, { kind: 'redirected', to, transaction: take.transaction }),
    );
    const deposited = min(rest, min(books.deposits, books.credits.get(holder) ?? 0n));
    if (deposited > 0n) credit(books, holder, -deposited);
    books.deposits -= deposited;
    payment.amount = rest - deposited;
  }
}

export function takeOut(books: Books, event: Take, contract: ContractFacts): void {
  const take: Matching = { ...event, payments: event.payments.map((payment) => ({ ...payment })), refunded: new Set() };
  passOn(books, take, contract);
  matchMemo(books, take);
  // In a batch, a lot whose payment was skipped is named too, but then nothing is left over for it.
  const onward = lotsNamed(books, take.memo).filter((lot) => lot.left > 0n && !take.refunded.has(lot));
  if (onward.length > 0 && unmatched(take).length > 0) {
    sweepOnward(books, take, onward, contract);
    return;
  }
  for (const payment of take.payments) matchRecipient(books, take, payment);
  for (const payment of take.payments) matchFee(books, take, payment);
  sweepTheRest(books, take, contract);
}
