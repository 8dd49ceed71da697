// An exit that pays a second contract, from which that contract's own exit pays the orders.

import { functionName } from '../../../exits/call-template';
import { type Address, checksum } from '../../../model/address';
import { describeAmount, nativeAsset } from '../../../model/asset';
import type { Route } from '../../../model/holding';
import { encodeMemo } from '../../../model/refunds/memo';
import { isCall, type Payment, type Step } from '../../../model/step';
import { totalOf } from '../../../model/utils/collections';
import { sentence } from '../../../model/utils/text';
import { asSimulated, simulateUnlessTooLarge } from '../../simulate-steps';
import { chooseActor, explainNoPath } from '../../through-admins/call-path';
import { lotEntriesOf } from '../memos';
import type { Order } from '../orders';
import {
  exitStep,
  fallsShort,
  omitAll,
  overshoots,
  type PayoutJob,
  type PlannedPayouts,
} from './exit-step';
import { simulateTake } from './pay-through';

/** The step that moves just the orders' total to the second contract, or why there is none. */
async function planTake(job: PayoutJob, second: Address, orders: Order[]): Promise<Step | string> {
  const { holding, route } = job;
  const total = totalOf(orders);
  const lots = orders.flatMap((order) => order.lots ?? []);
  const drafted = exitStep(job, { to: second, amount: total, lots });
  const [take, simulation] = await simulateTake(job, drafted);
  const left = describeAmount(simulation.left[0] ?? 0n, holding.asset);
  if (overshoots(take, simulation)) {
    return `${functionName(route)} takes ${left} at once to ${checksum(second)}, and only ${describeAmount(total, holding.asset)} is to be paid.`;
  }
  if (fallsShort(take, simulation)) {
    const outcome = simulation.problem ?? `only ${left} leaves`;
    return sentence(`in a simulation, ${outcome}`);
  }
  return asSimulated(take, simulation);
}

/**
 * The second contract's books, and any other machine, learn from the memo whose funds pass through.
 */
async function namingTheirLots(
  { at, guarded }: PayoutJob,
  take: Step,
  steps: Step[],
): Promise<Step[]> {
  const tagged = steps.map((step) => {
    const entries = step.payments
      .flatMap(lotEntriesOf)
      .map((entry) => ({ ...entry, holder: guarded.subject }));
    return step.data === '0x' ? step : { ...step, data: step.data + encodeMemo(entries) };
  });
  const simulations = await simulateUnlessTooLarge(at, [take, ...tagged], {
    ...guarded,
    guards: [],
  });
  return simulations?.every(({ problem }) => !problem) ? tagged : steps;
}

/**
 * `pay` plans the orders by the second contract's route. Only what can be paid from there is moved
 * there.
 */
export async function payOnward(
  job: PayoutJob,
  orders: Order[],
  pay: (job: PayoutJob, orders: Order[]) => Promise<PlannedPayouts>,
): Promise<PlannedPayouts> {
  const { at, route, guarded, signing } = job;
  const second = route.payee as Address;
  const onward = route.onward as Route;
  if (onward.caller && !chooseActor([onward.caller], signing)) {
    const { why, next } = explainNoPath(onward.caller, signing);
    return omitAll(orders, `It has to be sent on from ${checksum(second)}. ${why}`, next);
  }
  const take = await planTake(job, second, orders);
  if (typeof take === 'string') return omitAll(orders, take);

  const { amount, arrives } = take.payments[0] as Payment;
  // If the token's fee lets only 98 of 100 arrive, each order gets 98% of its amount.
  const shares = orders.map((order) => ({ ...order, amount: (order.amount * arrives) / amount }));
  const guardsCoin = guarded.guards.some(({ token }) => !token);
  const guards = guardsCoin ? guarded.guards : [...guarded.guards, nativeAsset(at.id)];
  const fromSecond = { subject: second, guards, setup: [...(guarded.setup ?? []), take] };
  const paid = await pay({ ...job, route: onward, guarded: fromSecond, limit: arrives }, shares);
  if (paid.omissions.length > 0) {
    const payments = paid.steps.flatMap((step) => step.payments);
    const payable = orders.filter(({ to }) => payments.some((payment) => payment.to === to));
    if (payable.length === 0 || payable.length === orders.length) {
      return { steps: [], omissions: paid.omissions };
    }
    const retried = await payOnward(job, payable, pay);
    return { steps: retried.steps, omissions: [...paid.omissions, ...retried.omissions] };
  }
  const later = paid.steps.map((step, place) => {
    if (step.after.length > 0 || !isCall(step)) return step;
    return { ...step, after: [place + 1], mustFinish: true };
  });
  return { steps: [take, ...(await namingTheirLots(job, take, later))], omissions: [] };
}
