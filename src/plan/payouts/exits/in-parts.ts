// An exit that limits the amount of one call.
import { describeAmount } from '../../../model/asset';
import type { Omission } from '../../../model/plan';
import type { PaidLot, Step } from '../../../model/step';
import { groupBy, min, totalOf, unique, zip } from '../../../model/utils/collections';
import { sentence } from '../../../model/utils/text';
import { type Simulation, simulateEach, simulateSteps } from '../../simulate-steps';
import { type Order, omit, totalOfLots } from '../orders';
import { exitStep, fallsShort, type PayoutJob, ROUNDING } from './exit-step';

const CAP_TRIES = 32n;
export const MAX_PARTS = 60;

/** Evenly spaced amounts above `low` and below `high`. */
function amountsBetween(low: bigint, high: bigint): bigint[] {
  const span = high - low - 1n;
  const amounts: bigint[] = [];
  for (let n = 0n; n < CAP_TRIES; n += 1n) amounts.push(low + 1n + (span * n) / CAP_TRIES);
  return unique(amounts);
}

/**
 * For an order that fails whole: the most that one call lets out, or zero if the amount is not the
 * obstacle.
 */
export async function capOf(job: PayoutJob, order: Omit<Order, 'holding'>): Promise<bigint> {
  let passes = 0n;
  let fails = order.amount;
  while (fails - passes > 1n) {
    // One base unit is tried first: if even that fails, there is no cap to look for.
    const amounts = passes === 0n ? [1n] : amountsBetween(passes, fails);
    const steps = amounts.map((amount) => exitStep(job, { ...order, amount }));
    const simulations = await simulateEach(job.at, steps, job.guarded);
    const firstFailure = zip(steps, simulations).findIndex(([step, simulation]) =>
      fallsShort(step, simulation),
    );
    if (firstFailure === -1) {
      passes = amounts.at(-1) as bigint;
      continue;
    }
    passes = amounts[firstFailure - 1] ?? passes;
    fails = amounts[firstFailure] as bigint;
    // A function that lowers the amount to its limit, and does not refuse it, shows that limit.
    const letOut = simulations[firstFailure]?.left[0] ?? 0n;
    if (letOut > 0n && letOut < fails - ROUNDING) return letOut;
  }
  return passes;
}

/** Puts items together while they fit under the cap. */
export function packed<T>(items: T[], amountOf: (item: T) => bigint, cap: bigint): T[][] {
  const groups: T[][] = [];
  let room = 0n;
  for (const item of items) {
    if (amountOf(item) > room || groups.length === 0) {
      groups.push([]);
      room = cap;
    }
    groups.at(-1)?.push(item);
    room -= amountOf(item);
  }
  return groups;
}

/** 250 under a cap of 100 is 100, 100 and 50. */
function piecesOf(amount: bigint, cap: bigint): bigint[] {
  const length = Number((amount + cap - 1n) / cap);
  return Array.from({ length }, (_, place) => min(cap, amount - BigInt(place) * cap));
}

/**
 * A part has whole lots, or a piece of just one. Otherwise a later scan could not tell how much of
 * each it paid.
 */
export function partsOf(order: Order, cap: bigint): Order[] {
  const { lots = [], amount } = order;
  const amountOf = (lot: PaidLot): bigint => lot.amount ?? 0n;
  const smallLots = lots.filter((lot) => amountOf(lot) <= cap);
  const largeLots = lots.filter((lot) => amountOf(lot) > cap);

  const parts: Order[] = [];
  for (const group of packed(smallLots, amountOf, cap)) {
    parts.push({ ...order, amount: totalOfLots(group), lots: group });
  }
  for (const lot of largeLots) {
    for (const piece of piecesOf(amountOf(lot), cap)) {
      parts.push({ ...order, amount: piece, lots: [{ ...lot, amount: piece }] });
    }
  }
  const inNoLot = amount - totalOfLots(lots);
  for (const piece of piecesOf(inNoLot, cap)) {
    parts.push({ ...order, amount: piece, lots: undefined });
  }
  return parts;
}

export const isWorthSplitting = ({ amount, lots = [] }: Order, cap: bigint): boolean =>
  cap > 0n && cap < amount && amount <= cap * BigInt(MAX_PARTS) && totalOfLots(lots) <= amount;

export function refusal(order: Order, { problem, left }: Simulation, cap: bigint): Omission {
  const { asset } = order.holding;
  if (cap > 0n && cap < order.amount) {
    const why = `One call lets out at most ${describeAmount(cap, asset)}, so it would take more than ${MAX_PARTS} calls.`;
    return omit(order, why, 'Send it in parts, with release --amount.');
  }
  const outcome = problem ?? `only ${describeAmount(left[0] ?? 0n, asset)} leaves`;
  return omit(order, sentence(`in a simulation, ${outcome}`));
}

/**
 * The limit may be on a day, or on all calls together, so the parts are tried in a row. Returns
 * those that pass before one fails.
 */
export async function tryInARow(job: PayoutJob, steps: Step[]): Promise<Simulation[]> {
  if (steps.length === 0) return [];
  const simulations = await simulateSteps(job.at, steps, { ...job.guarded, guards: [] });
  const firstFailure = zip(steps, simulations).findIndex(([step, simulation]) =>
    fallsShort(step, simulation),
  );
  return firstFailure === -1 ? simulations : simulations.slice(0, firstFailure);
}

export const leftForLater = (parts: Order[]): Omission[] =>
  [...groupBy(parts, ({ to }) => to).values()].map((ofRecipient) =>
    omit(
      { ...(ofRecipient[0] as Order), amount: totalOf(ofRecipient) },
      'The contract lets no more of it out at once.',
      'Run the command again later, with any --amount lowered to what is left.',
    ),
  );
