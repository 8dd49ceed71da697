import type { Address } from '../../model/address';
import type { Asset } from '../../model/asset';
import { type Brought, isSkipped, recipientsOf, routingOf } from '../../model/refunds/overrides';
import { isSameAmount } from '../../model/refunds/rounding';
import { max, min, sum } from '../../model/utils/collections';
import type { ContractFacts, Records } from '../facts';
import {
  addLot,
  type Books,
  creditDepositor,
  nextKey,
  type OpenLot,
  type Sweep,
  setLeft,
  settleHere,
} from './books';
import type { Arrival, Deposit } from './events';
import { restore } from './sweeps';

/** Where a transfer's refund may have gone, besides to its sender. */
export function redirectsOf(
  { overrides, redirects }: Records,
  asset: Asset,
  brought: Brought,
): Address[] {
  const journalled = redirects?.get(brought.transaction);
  const recipients = recipientsOf(routingOf(overrides, asset, brought));
  return journalled ? [...recipients, journalled] : recipients;
}

/** A deposit repays what its sender has borrowed, and the rest is theirs to withdraw. */
export function deposit(books: Books, { from, amount }: Pick<Deposit, 'from' | 'amount'>): void {
  const loan = books.loans.get(from) ?? 0n;
  if (loan > 0n) books.loans.set(from, max(0n, loan - amount));
  creditDepositor(books, from, max(0n, amount - loan));
  books.deposits += amount;
}

/**
 * What was taken from the deposits stays owed, so what an admin, the taker or a borrower puts back
 * refills them first.
 */
function refillDeposits(books: Books, lot: OpenLot): void {
  const { sender, left, source, transaction } = lot;
  const mayPutBack = source === 'admin' || (books.gotDeposits.has(sender) && !lot.protected);
  let refill = mayPutBack ? min(left, books.takenFromDeposits) : 0n;
  books.takenFromDeposits -= refill;

  // In the books a collected reward looks like a loan. So only the exact amount counts as a
  // repayment, and not even that if the lot is known to be a mistake.
  const repaysLoan = refill === 0n && !lot.protected && books.loans.get(sender) === left;
  if (repaysLoan) {
    refill = left;
    books.loans.delete(sender);
  }
  if (refill === 0n) return;

  books.deposits += refill;
  setLeft(books, lot, left - refill);
  settleHere(books, lot, { kind: 'owed', to: null, transaction }, refill);
}

/**
 * An admin may send back what they still hold of a sweep. Returns the part of the inflow that is
 * new money.
 */
function putBack(books: Books, { from, amount, source }: Arrival): bigint {
  function isSentBack({ memo, held }: Sweep): boolean {
    const isAnnounced = memo.some(({ purpose }) => purpose === 'put-back');
    if (isAnnounced && amount <= held) return true;
    return source === 'admin' && isSameAmount(held, amount);
  }
  const sweep = books.sweeps.get(from)?.findLast(isSentBack);
  if (!sweep) return amount;
  sweep.memo = sweep.memo.filter(({ purpose }) => purpose !== 'put-back');
  // The deposits that the sweep took come first. That part stays in the inflow, for
  // `refillDeposits`.
  const forDeposits = books.gotDeposits.has(from) ? min(amount, books.takenFromDeposits) : 0n;
  return forDeposits + restore(books, sweep, amount - forDeposits);
}

/**
 * Someone who is no admin got 100 in a sweep, and now sends 100. They may be returning that, or may
 * have made a mistake of their own. Gives their latest sweep, if the amount matches one or all.
 */
function sweepReturnedBy(books: Books, { from, amount, source }: Arrival): Sweep | undefined {
  if (source === 'admin') return undefined;
  const sweeps = books.sweeps.get(from) ?? [];
  const held = sweeps.map((sweep) => sweep.held);
  const matchesOneOrAll = [...held, sum(held)].some((swept) => isSameAmount(swept, amount));
  return matchesOneOrAll ? sweeps.at(-1) : undefined;
}

/**
 * Opens a lot for an inflow that is no deposit. Undefined if the whole inflow only puts a sweep
 * back.
 */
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
