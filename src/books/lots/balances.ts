// Reconciles the books with a balance that was read from the chain.
import { isRoundingRemainder } from '../../model/refunds/rounding';
import { max, min } from '../../model/utils/collections';
import {
  type Books,
  balanceOf,
  type Cause,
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

const LOST = { kind: 'lost', to: null, transaction: null } as const;
export const OWED = { kind: 'owed', to: null, transaction: null } as const;

/**
 * Whether it is known which lots a loss fell on: it came in this very block, or no lot that is
 * there has arrived since the last balance was read.
 */
function isDated({ lastReconciled, present }: Books, block: number): boolean {
  if (lastReconciled.block === block - 1) return true;
  return [...present].every(({ order }) => order < lastReconciled.lots);
}

/**
 * Shares a loss among the lots that are there, and marks that as a guess. `repaid` lots bear it
 * first, since the lost funds may be the very ones that a wallet has made good. Returns what the
 * lots could not cover.
 */
function shareUndatedLoss(books: Books, loss: bigint, cause: Cause): bigint {
  const taking = openTaking(books, { transaction: null, taken: loss, memo: [] });
  guessAmong(taking, [...books.present]);
  const draw = drawForTaking(books, taking, cause);
  const uncovered = largestFirst(presentFrom(books, 'repaid'), loss, drawFor(books, cause));
  return inProportion([...books.present], uncovered, draw);
}

/**
 * A gain that no transfer explains is no one's. A loss falls on the lots that are there at the
 * time, in proportion, and on deposits last. An indirect inflow whose arrival no balance confirms
 * may have moved nothing, so it is doubted first.
 */
export function reconcile(
  books: Books,
  balance: bigint,
  block: number,
  isConfirmed: (block: number) => boolean,
): void {
  const expected = balanceOf(books);
  books.unexplained += max(0n, balance - expected);
  const draw = drawFor(books, LOST);
  const unconfirmed = presentFrom(books, 'indirect').filter((lot) => !isConfirmed(lot.block));
  let loss = max(0n, expected - balance);
  loss = fromPot(books, 'unexplained', loss);
  loss = largestFirst(unconfirmed, loss, draw);

  // Each transfer of a token that keeps shares may round a unit or two away.
  const lossPerLot = loss / BigInt(Math.max(1, books.lots.length));
  const isGuess = loss > 0n && !isRoundingRemainder(lossPerLot, expected) && !isDated(books, block);
  if (isGuess) loss = shareUndatedLoss(books, loss, LOST);
  else loss = inProportion([...books.present], loss, draw);

  // The specks that those draws left of the lots are unexplained by now, and bear the loss before
  // deposits do.
  loss = fromPot(books, 'unexplained', loss);
  fromPot(books, 'deposits', loss);
  books.lastReconciled = { block, lots: books.lots.length };
}

/** Returns what the contract's funding does not cover. */
function takeFromFunding(books: Books, amount: bigint): bigint {
  const funding = presentFrom(books, 'admin', 'treasury').filter((lot) => !lot.protected);
  const uncovered = fromPot(books, 'unexplained', amount);
  return largestFirst(funding, uncovered, drawFor(books, OWED));
}

/**
 * Deposits that have been lent, paid out as rewards or taken are still owed, so the contract's
 * funding covers them.
 */
export function coverDeposits(books: Books): void {
  const short = depositsShort(books);
  const uncovered = takeFromFunding(books, short);
  books.deposits += short - uncovered;
}

/**
 * Raises the deposits to the contract's own `count` of them. If it counts 500 and the books have
 * 400, the other 100 come from its funding, and then from the lots. Nothing shows from which.
 */
export function raiseDeposits(books: Books, count: bigint): void {
  const short = min(count, balanceOf(books)) - books.deposits;
  if (short <= 0n) return;
  const uncovered = takeFromFunding(books, short);
  shareUndatedLoss(books, uncovered, OWED);
  books.deposits += short;
}

/**
 * Users have deposited 500, but only 400 of that is left, and a lot of 1,000 lies beside it. That
 * lot may be a pot of rewards, of which 100 has been paid out. Returns how much of each lot the
 * deposits then need. A contract that lends is short of its deposits for another reason.
 */
export function possiblePots(books: Books): Map<OpenLot, bigint> {
  const needed = new Map<OpenLot, bigint>();
  if (books.lends) return needed;
  const lots = [...books.present].filter((lot) => !lot.protected);
  largestFirst(lots, depositsShort(books), (lot, amount) => needed.set(lot, amount));
  return needed;
}

/** Where the contract says what it owes, that replaces the deposits. */
export function declareOwed(books: Books, owed: bigint): void {
  const balance = balanceOf(books);
  const surplus = balance - owed;
  const lotsBeyondSurplus = max(0n, leftOf(books.present) - surplus);
  spendLots(books, lotsBeyondSurplus, drawFor(books, OWED));
  books.deposits = owed;
  books.unexplained = surplus - leftOf(books.present);
}
