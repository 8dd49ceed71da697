import { min, remember, shares, sum, zip } from '../../model/collections';
import { type Books, type Draw, drawFor, lotsNamed, type Sweep, setLeft } from './books';
import type { Payment, Take } from './events';

/** Starts a sweep, and returns the way to draw on lots for it. */
export function openSweep(books: Books, { to, amount }: Payment, { transaction, memo }: Take): [Sweep, Draw] {
  const sweep: Sweep = { to, taken: amount, held: amount, parts: new Map(), candidates: new Set(), memo };
  remember(books.sweeps, to, () => []).push(sweep);
  const draw = drawFor(books, { kind: 'swept', to, transaction });
  return [
    sweep,
    (lot, part) => {
      const fate = draw(lot, part);
      sweep.parts.set(lot, fate);
      sweep.candidates.add(lot);
      return fate;
    },
  ];
}

/** Gives back to the lots what a sweep took of them, but for those that it is to pass on. Returns what is over. */
export function restore(books: Books, sweep: Sweep, amount: bigint): bigint {
  const onward = new Set(lotsNamed(books, sweep.memo));
  const taken = [...sweep.parts].filter(([lot]) => !onward.has(lot));
  // A lot that has been refunded since is due less than was taken of it.
  const parts = shares(
    taken.map(([{ due, left }, fate]) => min(fate.amount, due - left)),
    amount,
  );
  for (const [[lot, fate], part] of zip(taken, parts)) {
    fate.amount -= part;
    setLeft(books, lot, lot.left + part);
  }
  sweep.held -= sum(parts);
  return amount - sum(parts);
}
