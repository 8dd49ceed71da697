// An exit that pays a wallet, from which the funds are sent on. The exit's call is the take, and
// each of the wallet's transfers is a forward.

import { transferCall } from '../../../chain/assets';
import { trialsThatFit } from '../../../chain/simulate/probe';
import { accessListFor } from '../../../chain/warm-safe';
import { functionName, takesAll } from '../../../exits/call-template';
import { callSucceeds } from '../../../exits/search/without-state-overrides';
import { type Asset, describeAmount } from '../../../model/asset';
import { type Authority, authorityName } from '../../../model/authority';
import type { Payment, Step } from '../../../model/step';
import { chunk, groupBy, halves, min, sum, totalOf, zip } from '../../../model/utils/collections';
import { sentence } from '../../../model/utils/text';
import { draftStep } from '../../draft';
import {
  asSimulated,
  type Simulation,
  simulateSteps,
  simulateUnlessTooLarge,
} from '../../simulate-steps';
import { callOf } from '../../through-admins/bundles';
import { lotKey, type Order, omit, paymentOf } from '../orders';
import {
  exitStep,
  fallsShort,
  joinPayouts,
  omitAll,
  overshoots,
  type PayoutJob,
  type PlannedPayouts,
  ROUNDING,
} from './exit-step';
import {
  capOf,
  isWorthSplitting,
  leftForLater,
  MAX_PARTS,
  packed,
  partsOf,
  refusal,
  tryInARow,
} from './in-parts';
import { withAccessLists } from './to-a-safe';

const FORWARDS_PER_SIMULATION = 40;

function forwardStep(
  asset: Asset,
  wallet: Authority,
  order: Omit<Order, 'holding'>,
  description: string,
): Step {
  const message = transferCall(asset, wallet.address, order.to, order.amount);
  return draftStep({
    description,
    actor: wallet,
    ...message,
    payments: [paymentOf(asset, wallet.address, order)],
    after: [1],
    mustFinish: true,
  });
}

async function simulateForwards(
  job: PayoutJob,
  take: Step,
  forwards: Step[],
): Promise<Simulation[]> {
  const simulate = forwards.length > 1 ? simulateUnlessTooLarge : simulateSteps;
  const simulations = await simulate(job.at, [take, ...forwards], job.guarded);
  if (simulations) return simulations.slice(1);
  const ofHalves = halves(forwards).map((half) => simulateForwards(job, take, half));
  return (await Promise.all(ofHalves)).flat();
}

/** Each take has whole orders, or one part of an order, and is sent on before the next. */
async function takeInParts(
  job: PayoutJob,
  wallet: Authority,
  orders: Order[],
  cap: bigint,
  failure: Simulation,
): Promise<PlannedPayouts> {
  const small = orders.filter(({ amount }) => amount <= cap);
  const large = orders.filter(({ amount }) => amount > cap);
  const parts = large
    .filter((order) => isWorthSplitting(order, cap))
    .flatMap((order) => partsOf(order, cap));
  const tooLarge = large.filter((order) => !isWorthSplitting(order, cap));
  const groups = [...packed(small, ({ amount }) => amount, cap), ...parts.map((part) => [part])];
  const takes = groups
    .slice(0, MAX_PARTS)
    .map((group) => exitStep(job, { to: wallet.address, amount: totalOf(group) }));
  const passing = await tryInARow(job, takes);
  const paid = await Promise.all(
    groups.slice(0, passing.length).map((group) => payThrough(job, wallet, group)),
  );
  return {
    steps: paid.flatMap(({ steps }) => steps),
    omissions: [
      ...tooLarge.map((order) => refusal(order, failure, cap)),
      ...paid.flatMap(({ omissions }) => omissions),
      ...leftForLater(groups.slice(passing.length).flat()),
    ],
  };
}

/**
 * A simulation puts code that accepts everything in the caller's place. The real code may refuse
 * the coin or an NFT.
 */
async function walletRefuses(
  { at, guarded, holding }: PayoutJob,
  wallet: Authority,
  take: Step,
): Promise<boolean> {
  if (wallet.kind === 'key' || holding.asset.standard === 'erc20' || guarded.setup?.length) {
    return false;
  }
  // A Safe that makes the call is warm.
  const accessList =
    take.actor.address === wallet.address
      ? await accessListFor(at, wallet.address)
      : take.accessList;
  return !(await callSucceeds(at, take.actor.address, { ...callOf(take), accessList }));
}

/** Takes the funds into a wallet that the signer controls, and sends them on from there. */
export async function payThrough(
  job: PayoutJob,
  wallet: Authority,
  orders: Order[],
): Promise<PlannedPayouts> {
  if (!orders.some(({ isPart }) => isPart)) return takeAndSendOn(job, wallet, orders);
  // The memo of a take does not say how much of each lot it has, so a split transfer is taken on
  // its own.
  const groups = groupBy(orders, ({ isPart, lots = [] }) =>
    isPart ? lots.map(lotKey).join() : '',
  );
  if (takesAll(job.route)) return payWholeLots(job, wallet, groups);
  const paid = await Promise.all(
    [...groups.values()].map((group) => takeAndSendOn(job, wallet, group)),
  );
  return joinPayouts(paid);
}

/**
 * Where one call takes everything, what stayed of a split transfer could not be told from a token's
 * fee.
 */
async function payWholeLots(
  job: PayoutJob,
  wallet: Authority,
  groups: Map<string, Order[]>,
): Promise<PlannedPayouts> {
  const lots = groupBy(job.holding.lots, lotKey);
  const whole: Order[] = [];
  const partial: Order[] = [];
  for (const [key, orders] of groups) {
    // The empty key has the orders that are no part of a split transfer.
    const isWhole =
      key === '' || totalOf(orders) === sum((lots.get(key) ?? []).map(({ left }) => left));
    if (isWhole) whole.push(...orders);
    else partial.push(...orders);
  }
  const why = `${functionName(job.route)} takes the whole balance, so a transfer can only be refunded whole.`;
  const refused = omitAll(partial, why, 'Give every part of it a recipient.');
  if (whole.length === 0) return refused;
  return joinPayouts([refused, await takeAndSendOn(job, wallet, whole)]);
}

export async function simulateTake(job: PayoutJob, take: Step): Promise<[Step, Simulation]> {
  const [simulation] = (await simulateSteps(job.at, [take], job.guarded)) as [Simulation];
  return (await withAccessLists(job, [[take, simulation]]))[0] as [Step, Simulation];
}

/** For an exit that takes `whole` at once, which is more than may leave the contract. */
function refuseOvershoot(
  { route, holding }: PayoutJob,
  orders: Order[],
  whole: bigint,
): PlannedPayouts {
  const takes = `${functionName(route)} takes ${describeAmount(whole, holding.asset)} at once`;
  if (holding.owed > 0n) return omitAll(orders, `${takes}, and part of that is owed to users.`);
  return omitAll(
    orders,
    `${takes}, and part of that is unclear.`,
    'To refund a transfer and put the rest back, use --refund --tx <hash> --include-unclear.',
  );
}

const amountTakenBy = ({ payments }: Step): bigint => (payments[0] as Payment).amount;

async function whyTakeFails(
  job: PayoutJob,
  wallet: Authority,
  take: Step,
  simulation: Simulation,
): Promise<string | undefined> {
  const { asset } = job.holding;
  if (simulation.problem) return sentence(`in a simulation, ${simulation.problem}`);
  const asked = amountTakenBy(take);
  const left = simulation.left[0] ?? 0n;
  // At least 99% has to leave: what stays in the contract must not pass for the token's fee. The 1%
  // is for a token that shares its fee among its holders, and so leaves a little.
  if (100n * (left + ROUNDING) < 99n * asked) {
    return `In a simulation, only ${describeAmount(left, asset)} of ${describeAmount(asked, asset)} leaves.`;
  }
  if (await walletRefuses(job, wallet, take)) {
    return `It can leave only to ${authorityName(wallet)}, which does not accept it.`;
  }
  return undefined;
}

/**
 * A forward for each of the `forwarded` orders, and then one that puts back what the take has
 * beyond all orders. Only what has `arrived` is sent on, so that a token's fee never comes out of
 * the wallet's own funds: if 98 of 100 arrive, an order of 50 gets 49.
 */
function draftForwards(
  { holding: { asset }, guarded }: PayoutJob,
  wallet: Authority,
  orders: Order[],
  taken: bigint,
  arrived: bigint,
): { forwarded: Order[]; forwards: Step[] } {
  const shareOf = (amount: bigint): bigint => (amount * arrived) / taken;
  const forwarded = orders.filter(
    ({ to, amount }) => to !== wallet.address && shareOf(amount) > 0n,
  );
  const forwards = forwarded.map((order) =>
    forwardStep(asset, wallet, { ...order, amount: shareOf(order.amount) }, 'send it on'),
  );
  const total = totalOf(orders);
  const spare = taken > total ? shareOf(taken - total) : 0n;
  if (spare > 0n) {
    const putBack = { to: guarded.subject, amount: spare };
    forwards.push(forwardStep(asset, wallet, putBack, 'put the rest back'));
  }
  return { forwarded, forwards };
}

/** The take and its forwards. If a forward fails, the other orders are planned again without it. */
async function sendOn(
  job: PayoutJob,
  wallet: Authority,
  orders: Order[],
  take: Step,
  ofTake: Simulation,
): Promise<PlannedPayouts> {
  const taken = amountTakenBy(take);
  const arrived = min(ofTake.arrived[0] as bigint, taken);
  const { forwarded, forwards } = draftForwards(job, wallet, orders, taken, arrived);
  const size = Math.min(FORWARDS_PER_SIMULATION, trialsThatFit(job.guarded.guards.length + 2));
  const ofGroups = chunk(forwards, size).map((group) => simulateForwards(job, take, group));
  const simulations = (await Promise.all(ofGroups)).flat();

  const refused = new Map(zip(forwarded, simulations).filter(([, { problem }]) => problem));
  if (refused.size > 0) {
    const omissions = [...refused].map(([order, { problem }]) =>
      omit(order, sentence(`in a simulation, ${problem}`)),
    );
    const accepted = orders.filter((order) => !refused.has(order));
    if (accepted.length === 0) return { steps: [], omissions };
    const paid = await takeAndSendOn(job, wallet, accepted);
    return { ...paid, omissions: [...omissions, ...paid.omissions] };
  }
  // Every order's forward has passed, so a problem can only be that of putting the rest back.
  const putBackProblem = simulations.at(-1)?.problem;
  if (putBackProblem) {
    const why = `${functionName(job.route)} takes the whole balance, and the rest cannot be put back: ${putBackProblem}.`;
    return omitAll(orders, why);
  }
  const forwardSteps = zip(forwards, simulations).map(([step, simulation], place) => ({
    ...asSimulated(step, simulation),
    after: [place + 1],
  }));
  const takeStep = asSimulated(take, { ...ofTake, arrived: [arrived] });
  return { steps: [takeStep, ...forwardSteps], omissions: [] };
}

async function takeAndSendOn(
  job: PayoutJob,
  wallet: Authority,
  orders: Order[],
): Promise<PlannedPayouts> {
  const total = totalOf(orders);
  const lots = orders.flatMap((order) => order.lots ?? []);
  const takeOf = (amount: bigint): Step => exitStep(job, { to: wallet.address, amount, lots });
  let [take, simulation] = await simulateTake(job, takeOf(total));
  if (overshoots(take, simulation)) {
    // The exit takes more than it is asked for. Plan for all of that, and put the rest back.
    const whole = simulation.left[0] as bigint;
    if (whole > job.limit) return refuseOvershoot(job, orders, whole);
    take = takeOf(whole);
    take.payments = take.payments.map((payment) => ({ ...payment, putsBack: true }));
    [take, simulation] = await simulateTake(job, take);
  } else if (fallsShort(take, simulation)) {
    const cap = await capOf(job, { to: wallet.address, amount: total });
    if (cap > 0n && cap < total) return takeInParts(job, wallet, orders, cap, simulation);
  }
  const why = await whyTakeFails(job, wallet, take, simulation);
  if (why) return omitAll(orders, why);
  return sendOn(job, wallet, orders, take, simulation);
}
