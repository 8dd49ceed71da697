// The part of an admin's take that is no refund: which lots it took, and giving them back.

import type { Address } from '../../model/address';
import { type Fate, isRefundFate } from '../../model/lot';
import { isSameAmount } from '../../model/refunds/rounding';
import { min, remember, shares } from '../../model/utils/collections';
import {
  type Books,
  type Cause,
  creditDepositor,
  type Draw,
  drawFor,
  fromPot,
  inProportion,
  largestFirst,
  leftOf,
  lotsNamed,
  type OpenLot,
  presentFrom,
  type Sweep,
  setLeft,
  type Taking,
} from './books';
import type { PaidAmount, Take } from './events';

export function openTaking(
  books: Books,
  fields: Pick<Taking, 'transaction' | 'taken' | 'memo'>,
): Taking {
  const taking: Taking = {
    ...fields,
    held: fields.taken,
    parts: new Map(),
    candidates: new Set(),
    isGuess: false,
  };
  books.takings.push(taking);
  return taking;
}

export function drawForTaking(books: Books, taking: Taking, cause: Cause): Draw {
  const draw = drawFor(books, cause);
  return (lot, part) => {
    const fate = draw(lot, part);
    taking.parts.set(lot, fate);
    taking.candidates.add(lot);
    return fate;
  };
}

export function guessAmong(taking: Taking, lots: OpenLot[]): void {
  taking.isGuess = true;
  for (const lot of lots) taking.candidates.add(lot);
}

/** Starts a sweep, and returns the way to draw on lots for it. */
export function openSweep(
  books: Books,
  { to, amount }: PaidAmount,
  { transaction, memo }: Take,
): { sweep: Sweep; draw: Draw } {
  const sweep = Object.assign(openTaking(books, { transaction, taken: amount, memo }), {
    to,
    isSpending: false,
  });
  remember(books.sweeps, to, () => []).push(sweep);
  return { sweep, draw: drawForTaking(books, sweep, { kind: 'swept', to, transaction }) };
}

/** Whether these lots together come to just this amount. */
function addUpTo(lots: OpenLot[], amount: bigint): boolean {
  return lots.length > 0 && isSameAmount(leftOf(lots), amount);
}

/**
 * A lot of just this amount, as a list of one. A lot that the overrides skip has been dealt with in
 * some other way, so it is the likeliest to have been taken.
 */
function matchOneLot(lots: OpenLot[], amount: bigint): OpenLot[] | undefined {
  const alike = lots.filter(({ left }) => isSameAmount(left, amount));
  const lot = alike.find(({ skipped }) => skipped) ?? alike[0];
  return lot && [lot];
}

/** The stuck lots that come to just this amount: all of them, or else one. */
export function matchStuck(books: Books, amount: bigint): OpenLot[] | undefined {
  const stuck = presentFrom(books, 'stranger');
  return addUpTo(stuck, amount) ? stuck : matchOneLot(stuck, amount);
}

const isRefunded = ({ fates }: OpenLot): boolean => fates.some(isRefundFate);

/**
 * The lots that come to just this amount: stuck lots, else one of the groups below, else any single
 * lot.
 */
export function matchAmount(books: Books, amount: bigint): OpenLot[] | undefined {
  const stuck = matchStuck(books, amount);
  if (stuck) return stuck;
  const present = [...books.present];
  const leftByRefunds = present.filter(isRefunded);
  const groups = [
    leftByRefunds,
    presentFrom(books, 'repaid'),
    presentFrom(books, 'stranger', 'repaid'),
    present,
  ];
  return groups.find((lots) => addUpTo(lots, amount)) ?? matchOneLot(present, amount);
}

/**
 * Alice and Bob each sent 100, and 100 is withdrawn: that matches both lots equally. Returns all
 * such lots, given those that the withdrawal was matched to. Empty if there is no doubt whose it
 * was.
 */
export function equalLots(books: Books, matched: OpenLot[]): OpenLot[] {
  const [lot] = matched;
  if (!lot || matched.length > 1 || lot.skipped) return [];
  const alike = presentFrom(books, lot.source, 'repaid').filter(({ left }) =>
    isSameAmount(left, lot.left),
  );
  return alike.some(({ sender }) => sender !== lot.sender) ? alike : [];
}

/**
 * Spends stuck lots before unclear ones, and those before deposits. Deposits that a depositor gets
 * are a withdrawal.
 */
export function spendInOrder(books: Books, to: Address, amount: bigint, draw: Draw): void {
  let uncovered = inProportion(presentFrom(books, 'stranger'), amount, draw);
  uncovered = inProportion(presentFrom(books, 'treasury'), uncovered, draw);
  for (const source of ['repaid', 'indirect', 'admin'] as const) {
    uncovered = largestFirst(presentFrom(books, source), uncovered, draw);
  }
  uncovered = fromPot(books, 'unexplained', uncovered);

  const deposits = min(uncovered, books.deposits);
  const withdrawn = min(deposits, books.depositsByAccount.get(to) ?? 0n);
  if (withdrawn > 0n) creditDepositor(books, to, -withdrawn);
  books.deposits -= deposits;
  books.takenFromDeposits += deposits - withdrawn;
  if (deposits > withdrawn) books.gotDeposits.add(to);
}

/**
 * Gives up to `amount` back to the lots that a taking drew on, except those that its memo sends on.
 * Returns the part of `amount` that no lot took.
 */
export function restore(books: Books, taking: Taking, amount: bigint): bigint {
  const onward = new Set(lotsNamed(books, taking.memo));
  const lots = [...taking.parts.keys()].filter((lot) => !onward.has(lot));
  const fateOf = (lot: OpenLot): Fate => taking.parts.get(lot) as Fate;
  // A lot that has been refunded since is due less than was taken of it.
  const missingFrom = (lot: OpenLot): bigint => min(fateOf(lot).amount, lot.due - lot.left);
  let remaining = amount;
  for (const [lot, part] of shares(lots, missingFrom, amount)) {
    fateOf(lot).amount -= part;
    taking.held -= part;
    remaining -= part;
    setLeft(books, lot, lot.left + part);
  }
  return remaining;
}
