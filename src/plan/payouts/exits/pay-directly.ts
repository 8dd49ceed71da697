// An exit that pays the recipient: one call for each order.

import type { Step } from '../../../model/step';
import { max, zip } from '../../../model/utils/collections';
import { asSimulated, type Simulation, simulateEach } from '../../simulate-steps';
import type { Order } from '../orders';
import { exitStep, fallsShort, overshoots, type PayoutJob, type PlannedPayouts } from './exit-step';
import {
  capOf,
  isWorthSplitting,
  leftForLater,
  MAX_PARTS,
  partsOf,
  refusal,
  tryInARow,
} from './in-parts';
import { withAccessLists } from './to-a-safe';

/** What left the contract when an amount was asked for. */
export interface Measure {
  asked: bigint;
  left: bigint;
}

/**
 * What to ask for so that just `amount` leaves. A fee on top is a share, a flat sum or both, so two
 * measures give it.
 */
export function askingFor(amount: bigint, larger: Measure, smaller: Measure): bigint {
  const rise = larger.left - smaller.left;
  if (rise <= 0n) return (amount * larger.asked) / larger.left;
  const beyond = (amount - larger.left) * (larger.asked - smaller.asked);
  // Division of bigints rounds towards zero, which is upwards for a negative number.
  const roundedDown = beyond < 0n ? (beyond - rise + 1n) / rise : beyond / rise;
  return max(0n, larger.asked + roundedDown);
}

/**
 * What to ask for, so that a fee on top comes out of each order itself. Asking for all that is
 * there fails outright with such a token, so an order that failed is measured at half its amount.
 */
async function netOfFees(
  job: PayoutJob,
  orders: Order[],
  simulations: Simulation[],
): Promise<bigint[]> {
  const { at, guarded, holding } = job;
  async function measure(asks: [Order, bigint][]): Promise<[Order, Measure][]> {
    const steps = asks.map(([order, asked]) => exitStep(job, order, asked));
    const results = steps.length > 0 ? await simulateEach(at, steps, guarded) : [];
    return zip(asks, results).map(([[order, asked], { left }]) => [
      order,
      { asked, left: left[0] ?? 0n },
    ]);
  }
  const whole = zip(orders, simulations).map(([order, { left }]): [Order, Measure] => [
    order,
    { asked: order.amount, left: left[0] ?? 0n },
  ]);
  const failed = whole.filter(([, { left }]) => left === 0n && holding.asset.standard === 'erc20');
  const halved = await measure(failed.map(([order]) => [order, order.amount / 2n]));
  const charged = new Map([...whole, ...halved].filter(([, { asked, left }]) => left > asked));
  const smaller = new Map(
    await measure([...charged].map(([order, { asked }]) => [order, asked / 2n])),
  );
  return orders.map((order) => {
    const larger = charged.get(order);
    return larger ? askingFor(order.amount, larger, smaller.get(order) as Measure) : order.amount;
  });
}

/**
 * `whole` are the orders that pass on their own, with their steps. `short` are those that do not,
 * and are split if the exit has a cap. Under a daily limit not all of them pass together, so some
 * may be left for later.
 */
async function payInParts(
  job: PayoutJob,
  whole: [Order, Step][],
  short: [Order, Simulation][],
): Promise<PlannedPayouts> {
  const parts: Order[] = [];
  const omissions: PlannedPayouts['omissions'] = [];
  let knownCap = 0n;
  for (const [order, simulation] of short) {
    const exceedsKnownCap = knownCap > 0n && knownCap < order.amount;
    const cap = exceedsKnownCap ? knownCap : await capOf(job, order);
    if (cap !== 0n) knownCap = cap;
    if (isWorthSplitting(order, cap)) parts.push(...partsOf(order, cap));
    else omissions.push(refusal(order, simulation, cap));
  }

  const wholeSteps = whole.map(([, step]) => step);
  const hasCap = job.route.isCapped || parts.length > 0;
  const triedWhole = hasCap ? wholeSteps.slice(0, MAX_PARTS) : [];
  const triedParts = parts.slice(0, MAX_PARTS).map((part) => exitStep(job, part));
  const passed = await tryInARow(job, [...triedWhole, ...triedParts]);

  const wholeCount = passed.length < triedWhole.length ? passed.length : whole.length;
  const passedParts = passed.slice(triedWhole.length);
  const partSteps = zip(passedParts, triedParts).map(([simulation, step]) =>
    asSimulated(step, simulation),
  );
  const later = [
    ...whole.slice(wholeCount).map(([order]) => order),
    ...parts.slice(partSteps.length),
  ];
  return {
    steps: [...wholeSteps.slice(0, wholeCount), ...partSteps],
    omissions: [...omissions, ...leftForLater(later)],
  };
}

/** Each step was simulated on today's state. A function may be shut by its own first use. */
async function worksOnlyOnce(job: PayoutJob, whole: [Order, Step][]): Promise<boolean> {
  const { route } = job;
  const firstTwo = whole.slice(0, 2).map(([, step]) => step);
  if (firstTwo.length < 2 || route.template === 'self' || route.isCapped) return false;
  return (await tryInARow(job, firstTwo)).length < 2;
}

/** Undefined if the function takes more than it is asked for, or cannot be called again. */
export async function payDirectly(
  job: PayoutJob,
  orders: Order[],
): Promise<PlannedPayouts | undefined> {
  const { at, guarded } = job;
  let steps = orders.map((order) => exitStep(job, order));
  let simulations = await simulateEach(at, steps, guarded);
  const asked = zip(orders, await netOfFees(job, orders, simulations));
  if (asked.some(([order, amount]) => amount < order.amount)) {
    steps = asked.map(([order, amount]) => exitStep(job, order, amount));
    simulations = await simulateEach(at, steps, guarded);
    if (zip(steps, simulations).some(([step, simulation]) => overshoots(step, simulation))) {
      return undefined;
    }
  }
  const tried = await withAccessLists(job, zip(steps, simulations));
  const whole: [Order, Step][] = [];
  const short: [Order, Simulation][] = [];
  for (const [order, [step, simulation]] of zip(orders, tried)) {
    if (fallsShort(step, simulation)) short.push([order, simulation]);
    else whole.push([order, asSimulated(step, simulation)]);
  }
  if (await worksOnlyOnce(job, whole)) return undefined;
  return payInParts(job, whole, short);
}
