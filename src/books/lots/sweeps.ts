// The part of an admin's take that is no refund: which lots it took, and giving them back.

import type { Address } from '../../model/address';
import { isSameAmount } from '../../model/refunds/rounding';
import { min, remember, shares } from '../../model/utils/collections';
import {
  type Books,
  type Cause,
  credit,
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

export function openTaking(books: Books, fields: Pick<Taking, 'transaction' | 'taken' | 'memo'>): Taking {
  const taking: Taking = { ...fields, held: fields.taken, parts: new Map(), candidates: new Set(), isGuess: false };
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
export function openSweep(books: Books, { to, amount }: PaidAmount, { transaction, memo }: Take): [Sweep, Draw] {
  const sweep = Object.assign(openTaking(books, { transaction, taken: amount, memo }), { to, isSpending: false });
  remember(books.sweeps, to, () => []).push(sweep);
  return [sweep, drawForTaking(books, sweep, { kind: 'swept', to, transaction })];
}

const allOf = (lots: OpenLot[], amount: bigint): OpenLot[] | undefined =>
  lots.length > 0 && isSameAmount(leftOf(lots), amount) ? lots : undefined;

/** A lot that the overrides skip has been dealt with in some other way, so it comes first. */
function oneOf(lots: OpenLot[], amount: bigint): OpenLot[] | undefined {
  const alike = lots.filter(({ left }) => isSameAmount(left, amount));
  const lot = alike.find(({ skipped }) => skipped) ?? alike[0];
  return lot && [lot];
}

/** All the stuck lots, or one of them. */
export function matchStuck(books: Books, amount: bigint): OpenLot[] | undefined {
  const stuck = presentFrom(books, 'stranger');
  return allOf(stuck, amount) ?? oneOf(stuck, amount);
}

/** The stuck lots, all that refunds have left over, one other lot, or all of them. */
export function matchAmount(books: Books, amount: bigint): OpenLot[] | undefined {
  const present = [...books.present];
  const leftOver = present.filter(({ fates }) =>
    fates.some(({ kind }) => kind === 'refunded' || kind === 'redirected'),
  );
  const groups = [leftOver, presentFrom(books, 'repaid'), presentFrom(books, 'stranger', 'repaid'), present];
  const [group] = groups.flatMap((lots) => (allOf(lots, amount) ? [lots] : []));
  return matchStuck(books, amount) ?? group ?? oneOf(present, amount);
}

/** The lots that a withdrawal matches as well as the one that it was matched to, if they are not all one sender's. */
export function equalLots(books: Books, [lot, another]: OpenLot[]): OpenLot[] {
  if (!lot || another || lot.skipped) return [];
  const alike = presentFrom(books, lot.source, 'repaid').filter(({ left }) => isSameAmount(left, lot.left));
  return alike.some(({ sender }) => sender !== lot.sender) ? alike : [];
}

/** Spends stuck lots before unclear ones, and those before deposits. Deposits that a depositor gets are a withdrawal. */
export function spendTheRest(books: Books, to: Address, amount: bigint, draw: Draw): void {
  let rest = inProportion(presentFrom(books, 'stranger'), amount, draw);
  rest = inProportion(presentFrom(books, 'treasury'), rest, draw);
  for (const source of ['repaid', 'indirect', 'admin'] as const)
    rest = largestFirst(presentFrom(books, source), rest, draw);
  const deposits = min(fromPot(books, 'unexplained', rest), books.deposits);
  const withdrawn = min(deposits, books.credits.get(to) ?? 0n);
  if (withdrawn > 0n) credit(books, to, -withdrawn);
  books.deposits -= deposits;
  books.takenFromDeposits += deposits - withdrawn;
  if (deposits > withdrawn) books.gotDeposits.add(to);
}

/** Gives back to the lots what was taken of them, but for those that it is to pass on. Returns what is over. */
export function restore(books: Books, sweep: Taking, amount: bigint): bigint {
  const onward = new Set(lotsNamed(books, sweep.memo));
  const taken = [...sweep.parts].filter(([lot]) => !onward.has(lot));
  let rest = amount;
  // A lot that has been refunded since is due less than was taken of it.
  for (const [[lot, fate], part] of shares(taken, ([{ due, left }, { amount }]) => min(amount, due - left), amount)) {
    fate.amount -= part;
    sweep.held -= part;
    rest -= part;
    setLeft(books, lot, lot.left + part);
  }
  return rest;
}
