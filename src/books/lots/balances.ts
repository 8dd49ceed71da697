// Squares the books with a balance that was read from the chain.
import { max } from '../../model/utils/collections';
import {
  type Books,
  balanceOf,
  depositsShort,
  drawFor,
  fromPot,
  inProportion,
  largestFirst,
  leftOf,
  type OpenLot,
  presentFrom,
} from './books';
import { spendLots } from './payouts';

/**
 * A gain that no transfer explains is no one's. A loss falls on the lots that are there at the time, in proportion, and
 * on deposits last. An indirect inflow whose arrival no balance confirms may have moved nothing, so it is doubted first.
 */
export function reconcile(books: Books, balance: bigint, isConfirmed: (block: number) => boolean): void {
  const expected = balanceOf(books);
  books.unexplained += max(0n, balance - expected);
  const draw = drawFor(books, { kind: 'lost', to: null, transaction: null });
  const unconfirmed = presentFrom(books, 'indirect').filter(({ block }) => !isConfirmed(block));
  const loss = largestFirst(unconfirmed, fromPot(books, 'unexplained', max(0n, expected - balance)), draw);
  // What rounding has left of the lots by now is unexplained, and bears the rest before deposits do.
  fromPot(books, 'deposits', fromPot(books, 'unexplained', inProportion([...books.present], loss, draw)));
}

export const OWED = { kind: 'owed', to: null, transaction: null } as const;

/** Deposits that have been lent, paid out as rewards or taken are still owed, so the contract's funding covers them. */
export function coverDeposits(books: Books): void {
  const short = depositsShort(books);
  const funding = presentFrom(books, 'admin', 'treasury').filter((lot) => !lot.protected);
  books.deposits += short - largestFirst(funding, fromPot(books, 'unexplained', short), drawFor(books, OWED));
}

/**
 * If the lots could always have paid what the deposits are still short of, one may be a pot that paid it as rewards.
 * Returns how much of each lot is then needed for the deposits.
 */
export function possiblePots(books: Books): Map<OpenLot, bigint> {
  const needed = new Map<OpenLot, bigint>();
  const lots = books.lends ? [] : [...books.present].filter((lot) => !lot.protected);
  largestFirst(lots, depositsShort(books), (lot, amount) => needed.set(lot, amount));
  return needed;
}

/** Where the contract says what it owes, that replaces the deposits. */
export function declareOwed(books: Books, owed: bigint): void {
  const balance = balanceOf(books);
  spendLots(books, max(0n, leftOf(books.present) - (balance - owed)), drawFor(books, OWED));
  books.deposits = owed;
  books.unexplained = balance - owed - leftOf(books.present);
}
