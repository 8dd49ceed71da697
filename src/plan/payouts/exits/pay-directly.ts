// An exit that pays the recipient: one call for each order.

import type { Step } from '../../../model/plan';
import { max, zip } from '../../../model/utils/collections';
import { asSimulated, type Simulation, simulateEach } from '../../simulate-steps';
import type { Order } from '../orders';
import { exitStep, fallsShort, overshoots, type Paid, type PayOut } from './exit-step';
import { capOf, isWorthSplitting, leftForLater, MAX_PARTS, partsOf, refusal, tryInARow } from './in-parts';
import { withAccessLists } from './to-a-safe';

/** What left the contract when an amount was asked for. */
export interface Measure {
  asked: bigint;
  left: bigint;
}

/** What to ask for so that just `amount` leaves. A fee on top is a share, a flat sum or both, so two measures give it. */
export function askingFor(amount: bigint, larger: Measure, smaller: Measure): bigint {
  const rise = larger.left - smaller.left;
  if (rise <= 0n) return (amount * larger.asked) / larger.left;
  const beyond = (amount - larger.left) * (larger.asked - smaller.asked);
  const roundedDown = beyond < 0n ? (beyond - rise + 1n) / rise : beyond / rise;
  return max(0n, larger.asked + roundedDown);
}

/**
 * What to ask for, so that a fee on top comes out of each order itself. Asking for all that is there fails outright
 * with such a token, so an order that failed is measured at half its amount.
 */
async function netOfFees(payOut: PayOut, orders: Order[], seen: Simulation[]): Promise<bigint[]> {
  const { at, guarded, holding } = payOut;
  async function measure(asks: [Order, bigint][]): Promise<[Order, Measure][]> {
    const steps = asks.map(([order, asked]) => exitStep(payOut, order, asked));
    const results = steps.length > 0 ? await simulateEach(at, steps, guarded) : [];
    return zip(asks, results).map(([[order, asked], { left }]) => [order, { asked, left: left[0] ?? 0n }]);
  }
  const whole = zip(orders, seen).map(([order, { left }]): [Order, Measure] => [
    order,
    { asked: order.amount, left: left[0] ?? 0n },
  ]);
  const failed = whole.filter(([, { left }]) => left === 0n && holding.asset.standard === 'erc20');
  const halved = await measure(failed.map(([order]) => [order, order.amount / 2n]));
  const charged = new Map([...whole, ...halved].filter(([, { asked, left }]) => left > asked));
  const smaller = new Map(await measure([...charged].map(([order, { asked }]) => [order, asked / 2n])));
  return orders.map((order) => {
    const larger = charged.get(order);
    return larger ? askingFor(order.amount, larger, smaller.get(order) as Measure) : order.amount;
  });
}

/** `whole` are the orders that pass on their own, with their steps. Under a limit on each day, not all of them pass together. */
async function payInParts(payOut: PayOut, whole: [Order, Step][], short: [Order, Simulation][]): Promise<Paid> {
  const [parts, omissions]: [Order[], Paid['omissions']] = [[], []];
  let known = 0n;
  for (const [order, simulation] of short) {
    const cap = known > 0n && known < order.amount ? known : await capOf(payOut, order);
    known = cap || known;
    if (isWorthSplitting(order, cap)) parts.push(...partsOf(order, cap));
    else omissions.push(refusal(order, simulation, cap));
  }
  const tried = payOut.route.isCapped || parts.length > 0 ? whole.slice(0, MAX_PARTS) : [];
  const row = [...tried.map(([, step]) => step), ...parts.slice(0, MAX_PARTS).map((part) => exitStep(payOut, part))];
  const passed = await tryInARow(payOut, row);
  const kept = passed.length < tried.length ? whole.slice(0, passed.length) : whole;
  const inParts = zip(passed, row)
    .slice(tried.length)
    .map(([seen, step]) => asSimulated(step, seen));
  const later = [...whole.slice(kept.length).map(([order]) => order), ...parts.slice(inParts.length)];
  return { steps: [...kept.map(([, step]) => step), ...inParts], omissions: [...omissions, ...leftForLater(later)] };
}

/** Each step was simulated on today's state. A function may be shut by its own first use. */
async function worksOnlyOnce(payOut: PayOut, whole: [Order, Step][]): Promise<boolean> {
  const { route } = payOut;
  const firstTwo = whole.slice(0, 2).map(([, step]) => step);
  if (firstTwo.length < 2 || route.template === 'self' || route.isCapped) return false;
  return (await tryInARow(payOut, firstTwo)).length < 2;
}

/** Undefined if the function takes more than it is asked for, or cannot be called again. */
export async function payDirectly(payOut: PayOut, orders: Order[]): Promise<Paid | undefined> {
  const { at, guarded } = payOut;
  let steps = orders.map((order) => exitStep(payOut, order));
  let seen = await simulateEach(at, steps, guarded);
  const asked = zip(orders, await netOfFees(payOut, orders, seen));
  if (asked.some(([order, amount]) => amount < order.amount)) {
    steps = asked.map(([order, amount]) => exitStep(payOut, order, amount));
    seen = await simulateEach(at, steps, guarded);
    if (zip(steps, seen).some((pair) => overshoots(...pair))) return undefined;
  }
  const tried = await withAccessLists(payOut, zip(steps, seen));
  const short = zip(orders, tried).flatMap(([order, pair]): [Order, Simulation][] =>
    fallsShort(...pair) ? [[order, pair[1]]] : [],
  );
  const whole = zip(orders, tried).flatMap(([order, pair]): [Order, Step][] =>
    fallsShort(...pair) ? [] : [[order, asSimulated(...pair)]],
  );
  if (await worksOnlyOnce(payOut, whole)) return undefined;
  return payInParts(payOut, whole, short);
}
