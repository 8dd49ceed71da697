import type { Address } from '../../model/address';
import type { Asset } from '../../model/asset';
import { type Brought, isSkipped, recipientsOf, routingOf } from '../../model/refunds/overrides';
import { isSameAmount } from '../../model/refunds/rounding';
import { max, min, sum } from '../../model/utils/collections';
import type { ContractFacts, Records } from '../facts';
import { addLot, type Books, credit, nextKey, type OpenLot, type Sweep, setLeft, settleHere } from './books';
import type { Arrival, Deposit } from './events';
import { restore } from './sweeps';

/** Where a transfer's refund may have gone, besides to its sender. */
export function redirectsOf({ overrides, redirects }: Records, asset: Asset, brought: Brought): Address[] {
  const journalled = redirects?.get(brought.transaction);
  return [...recipientsOf(routingOf(overrides, asset, brought)), ...(journalled ? [journalled] : [])];
}

/** A deposit repays what its sender has borrowed, and the rest is theirs to withdraw. */
export function deposit(books: Books, { from, amount }: Pick<Deposit, 'from' | 'amount'>): void {
  const loan = books.loans.get(from) ?? 0n;
  if (loan > 0n) books.loans.set(from, max(0n, loan - amount));
  credit(books, from, max(0n, amount - loan));
  books.deposits += amount;
}

/** What was taken from the deposits stays owed, so what an admin, the taker or a borrower puts back refills them first. */
export function refillDeposits(books: Books, lot: OpenLot): void {
  const { sender, left, source, transaction } = lot;
  const putBack =
    source === 'admin' || (books.gotDeposits.has(sender) && !lot.protected) ? min(left, books.takenFromDeposits) : 0n;
  // A borrower is not told from one who collected a reward, so only the exact amount counts, and a ticket overrules it.
  const repaid = putBack === 0n && !lot.protected && books.loans.get(sender) === left ? left : 0n;
  if (putBack + repaid === 0n) return;
  books.takenFromDeposits -= putBack;
  if (repaid > 0n) books.loans.delete(sender);
  books.deposits += putBack + repaid;
  setLeft(books, lot, left - putBack - repaid);
  settleHere(books, lot, { kind: 'owed', to: null, transaction }, putBack + repaid);
}

/** An admin may send back what they still hold of a sweep. Returns the part of the inflow that is not that. */
export function putBack(books: Books, { from, amount, source }: Arrival): bigint {
  const isAnnounced = ({ memo, held }: Sweep): boolean =>
    amount <= held && memo.some(({ purpose }) => purpose === 'put-back');
  const sweep = books.sweeps
    .get(from)
    ?.findLast((it) => isAnnounced(it) || (source === 'admin' && isSameAmount(it.held, amount)));
  if (!sweep) return amount;
  sweep.memo = sweep.memo.filter(({ purpose }) => purpose !== 'put-back');
  // Deposits that it took come first; `refillDeposits` sees to those.
  const owed = books.gotDeposits.has(from) ? min(amount, books.takenFromDeposits) : 0n;
  return owed + restore(books, sweep, amount - owed);
}

/** Anyone else who sends as much as they were swept may be returning it, or may have made a mistake of their own. */
function sweepReturnedBy(books: Books, { from, amount, source }: Arrival): Sweep | undefined {
  const sweeps = source === 'admin' ? [] : (books.sweeps.get(from) ?? []);
  const held = sweeps.map((sweep) => sweep.held);
  return [...held, sum(held)].some((swept) => isSameAmount(swept, amount)) ? sweeps.at(-1) : undefined;
}

/** Returns its lot, unless all of it was put back. */
export function arrive(
  books: Books,
  arrival: Arrival,
  contract: ContractFacts,
  asset: Asset,
  isProtected: boolean,
): OpenLot | undefined {
  const { transaction, block, index, from: sender, source, unsigned, unasked } = arrival;
  const amount = putBack(books, arrival);
  if (amount === 0n) return undefined;
  const brought = { transaction, sender };
  const lot = addLot(books, {
    transaction,
    block,
    index,
    sender,
    amount,
    source,
    unsigned,
    unasked,
    key: nextKey(books, transaction, sender),
    protected: isProtected,
    skipped: isSkipped(routingOf(contract.overrides, asset, brought), amount),
    recipients: redirectsOf(contract, asset, brought).filter((recipient) => recipient !== sender),
    mayReturn: sweepReturnedBy(books, { ...arrival, amount }),
  });
  refillDeposits(books, lot);
  return lot;
}
