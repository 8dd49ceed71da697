// The part of an admin's take that is no refund: which lots it took, and giving them back.
import type { Address } from '../../model/address';
import { min, remember, shares } from '../../model/utils/collections';
import {
  type Books,
  credit,
  type Draw,
  drawFor,
  fromPot,
  inProportion,
  isAbout,
  largestFirst,
  leftOf,
  lotsNamed,
  type OpenLot,
  presentFrom,
  type Sweep,
  setLeft,
} from './books';
import type { Payment, Take } from './events';

/** Starts a sweep, and returns the way to draw on lots for it. */
export function openSweep(books: Books, { to, amount }: Payment, { transaction, memo }: Take): [Sweep, Draw] {
  const sweep: Sweep = { to, transaction, taken: amount, held: amount, parts: new Map(), candidates: new Set(), memo };
  remember(books.sweeps, to, () => []).push(sweep);
  const draw = drawFor(books, { kind: 'swept', to, transaction });
  const drawAndNote: Draw = (lot, part) => {
    const fate = draw(lot, part);
    sweep.parts.set(lot, fate);
    sweep.candidates.add(lot);
    return fate;
  };
  return [sweep, drawAndNote];
}

export interface ExactMatch {
  lots: OpenLot[];
  /** Other lots that match as well. */
  rivals: OpenLot[];
}

const allOf = (lots: OpenLot[], amount: bigint): ExactMatch | undefined =>
  isAbout(leftOf(lots), amount) ? { lots, rivals: [] } : undefined;

function oneOf(lots: OpenLot[], amount: bigint): ExactMatch | undefined {
  const alike = lots.filter(({ left }) => isAbout(left, amount));
  const lot = alike.find(({ diverted }) => diverted) ?? alike[0];
  return lot && { lots: [lot], rivals: alike.filter((other) => other !== lot) };
}

/** All the stuck lots, or one of them. */
export function matchStuck(books: Books, amount: bigint): ExactMatch | undefined {
  const stuck = presentFrom(books, 'stranger');
  return allOf(stuck, amount) ?? oneOf(stuck, amount);
}

/** The stuck lots, all that refunds have left over, or one other lot. */
export function matchAmount(books: Books, amount: bigint): ExactMatch | undefined {
  const present = [...books.present];
  const leftOver = present.filter(({ fates }) =>
    fates.some(({ kind }) => kind === 'refunded' || kind === 'redirected'),
  );
  return matchStuck(books, amount) ?? allOf(leftOver, amount) ?? oneOf(present, amount);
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

/** Gives back to the lots what a sweep took of them, but for those that it is to pass on. Returns what is over. */
export function restore(books: Books, sweep: Sweep, amount: bigint): bigint {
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
