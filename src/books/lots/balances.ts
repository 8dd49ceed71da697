// Squares the books with a balance that was read from the chain.
import { isSpeck } from '../../model/refunds/rounding';
import { max, min } from '../../model/utils/collections';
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
import { drawForTaking, guessAmong, openTaking } from './sweeps';

/** Whether the same lots were there throughout the time in which a loss may have come. */
function isDated({ squared, present }: Books, block: number): boolean {
  return squared.block === block - 1 || [...present].every(({ order }) => order < squared.lots);
}

/** What is there in place of refunds bears it first, since it may be the very funds that were made good elsewhere. */
function shareUndatedLoss(books: Books, loss: bigint, cause: typeof LOST | typeof OWED = LOST): bigint {
  const taking = openTaking(books, { transaction: null, taken: loss, memo: [] });
  guessAmong(taking, [...books.present]);
  const draw = drawForTaking(books, taking, cause);
  const rest = largestFirst(presentFrom(books, 'repaid'), loss, drawFor(books, cause));
  return inProportion([...books.present], rest, draw);
}

const LOST = { kind: 'lost', to: null, transaction: null } as const;

/**
 * A gain that no transfer explains is no one's. A loss falls on the lots that are there at the time, in proportion, and
 * on deposits last. An indirect inflow whose arrival no balance confirms may have moved nothing, so it is doubted first.
 */
export function reconcile(books: Books, balance: bigint, block: number, isConfirmed: (block: number) => boolean): void {
  const expected = balanceOf(books);
  books.unexplained += max(0n, balance - expected);
  const draw = drawFor(books, LOST);
  const unconfirmed = presentFrom(books, 'indirect').filter((lot) => !isConfirmed(lot.block));
  const loss = largestFirst(unconfirmed, fromPot(books, 'unexplained', max(0n, expected - balance)), draw);
  // Each transfer of a token that keeps shares may round a unit or two away.
  const isRounding = isSpeck(loss / BigInt(Math.max(1, books.lots.length)), expected);
  const isGuess = loss > 0n && !isRounding && !isDated(books, block);
  const rest = isGuess ? shareUndatedLoss(books, loss) : inProportion([...books.present], loss, draw);
  // What rounding has left of the lots by now is unexplained, and bears the rest before deposits do.
  fromPot(books, 'deposits', fromPot(books, 'unexplained', rest));
  books.squared = { block, lots: books.lots.length };
}

export const OWED = { kind: 'owed', to: null, transaction: null } as const;

/** Returns what the contract's funding does not cover. */
function takeFromFunding(books: Books, amount: bigint): bigint {
  const funding = presentFrom(books, 'admin', 'treasury').filter((lot) => !lot.protected);
  return largestFirst(funding, fromPot(books, 'unexplained', amount), drawFor(books, OWED));
}

/** Deposits that have been lent, paid out as rewards or taken are still owed, so the contract's funding covers them. */
export function coverDeposits(books: Books): void {
  const short = depositsShort(books);
  books.deposits += short - takeFromFunding(books, short);
}

/** The contract counts more than the books' deposits. Some lot may then have left unseen, and nothing shows which. */
export function raiseDeposits(books: Books, count: bigint): void {
  const short = min(count, balanceOf(books)) - books.deposits;
  if (short <= 0n) return;
  shareUndatedLoss(books, takeFromFunding(books, short), OWED);
  books.deposits += short;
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
