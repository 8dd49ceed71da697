// An exit that pays a wallet, from which the funds are sent on.

import { transferCall } from '../../../chain/assets';
import { trialsThatFit } from '../../../chain/simulate/probe';
import { accessListFor } from '../../../chain/warm-safe';
import { functionName, takesAll } from '../../../exits/call-template';
import { callSucceeds } from '../../../exits/search/without-state-overrides';
import { type Asset, describeAmount } from '../../../model/asset';
import { type Authority, nameOf } from '../../../model/authority';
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
  payOut: PayoutJob,
  take: Step,
  forwards: Step[],
): Promise<Simulation[]> {
  const simulate = forwards.length > 1 ? simulateUnlessTooLarge : simulateSteps;
  const simulations = await simulate(payOut.at, [take, ...forwards], payOut.guarded);
  if (simulations) return simulations.slice(1);
  return (
    await Promise.all(halves(forwards).map((half) => simulateForwards(payOut, take, half)))
  ).flat();
}

/** Each take has whole orders, or one part of an order, and is sent on before the next. */
async function takeInParts(
  payOut: PayoutJob,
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
    .map((group) => exitStep(payOut, { to: wallet.address, amount: totalOf(group) }));
  const passing = await tryInARow(payOut, takes);
  const paid = await Promise.all(
    groups.slice(0, passing.length).map((group) => payThrough(payOut, wallet, group)),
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
  if (wallet.kind === 'key' || holding.asset.standard === 'erc20' || guarded.setup?.length)
    return false;
  // A Safe that makes the call is warm.
  const accessList =
    take.actor.address === wallet.address
      ? await accessListFor(at, wallet.address)
      : take.accessList;
  return !(await callSucceeds(at, take.actor.address, { ...callOf(take), accessList }));
}

/** Takes the funds into a wallet that the signer controls, and sends them on from there. */
export async function payThrough(
  payOut: PayoutJob,
  wallet: Authority,
  orders: Order[],
): Promise<PlannedPayouts> {
  if (!orders.some(({ isPart }) => isPart)) return takeAndSendOn(payOut, wallet, orders);
  // The memo of a take does not say how much of each lot it has, so a split transfer is taken on
  // its own.
  const groups = groupBy(orders, ({ isPart, lots = [] }) =>
    isPart ? lots.map(lotKey).join() : '',
  );
  if (takesAll(payOut.route)) return payWholeLots(payOut, wallet, groups);
  const paid = await Promise.all(
    [...groups.values()].map((group) => takeAndSendOn(payOut, wallet, group)),
  );
  return {
    steps: paid.flatMap(({ steps }) => steps),
    omissions: paid.flatMap(({ omissions }) => omissions),
  };
}

/**
 * Where one call takes everything, what stayed of a split transfer could not be told from a token's
 * fee.
 */
async function payWholeLots(
  payOut: PayoutJob,
  wallet: Authority,
  groups: Map<string, Order[]>,
): Promise<PlannedPayouts> {
  const lots = groupBy(payOut.holding.lots, lotKey);
  const whole: Order[] = [];
  const partial: Order[] = [];
  for (const [key, orders] of groups) {
    // The empty key has the orders that are no part of a split transfer.
    const isWhole =
      key === '' || totalOf(orders) === sum((lots.get(key) ?? []).map(({ left }) => left));
    if (isWhole) whole.push(...orders);
    else partial.push(...orders);
  }
  const why = `${functionName(payOut.route)} takes the whole balance, so a transfer can only be refunded whole.`;
  const { omissions } = omitAll(partial, why, 'Give every part of it a recipient.');
  const paid =
    whole.length > 0 ? await takeAndSendOn(payOut, wallet, whole) : { steps: [], omissions: [] };
  return { ...paid, omissions: [...omissions, ...paid.omissions] };
}

export async function simulateTake(payOut: PayoutJob, take: Step): Promise<[Step, Simulation]> {
  const [simulation] = (await simulateSteps(payOut.at, [take], payOut.guarded)) as [Simulation];
  return (await withAccessLists(payOut, [[take, simulation]]))[0] as [Step, Simulation];
}

async function takeAndSendOn(
  payOut: PayoutJob,
  wallet: Authority,
  orders: Order[],
): Promise<PlannedPayouts> {
  const { guarded, holding, limit } = payOut;
  const { asset } = holding;
  const refuse = (why: string, next?: string): PlannedPayouts => omitAll(orders, why, next);
  const total = totalOf(orders);
  const lots = orders.flatMap((order) => order.lots ?? []);
  let [take, simulation] = await simulateTake(
    payOut,
    exitStep(payOut, { to: wallet.address, amount: total, lots }),
  );
  if (overshoots(take, simulation)) {
    const whole = simulation.left[0] as bigint;
    if (whole > limit) {
      const why = `${functionName(payOut.route)} takes ${describeAmount(whole, asset)} at once, and part of that is`;
      if (holding.owed > 0n) return refuse(`${why} owed to users.`);
      return refuse(
        `${why} unclear.`,
        'To refund a transfer and put the rest back, use --refund --tx <hash> --include-unclear.',
      );
    }
    take = exitStep(payOut, { to: wallet.address, amount: whole, lots });
    take.payments = take.payments.map((payment) => ({ ...payment, putsBack: true }));
    [take, simulation] = await simulateTake(payOut, take);
  }
  if (fallsShort(take, simulation) && !take.payments[0]?.putsBack) {
    const cap = await capOf(payOut, { to: wallet.address, amount: total });
    if (cap > 0n && cap < total) return takeInParts(payOut, wallet, orders, cap, simulation);
  }
  if (simulation.problem) return refuse(sentence(`in a simulation, ${simulation.problem}`));
  const asked = (take.payments[0] as Payment).amount;
  // At least 99% has to leave: what stays in the contract must not pass for the token's fee. The 1%
  // is for a token that shares its fee among its holders, and so leaves a little.
  const left = simulation.left[0] ?? 0n;
  if (100n * (left + ROUNDING) < 99n * asked)
    return refuse(
      `In a simulation, only ${describeAmount(left, asset)} of ${describeAmount(asked, asset)} leaves.`,
    );
  if (await walletRefuses(payOut, wallet, take))
    return refuse(`It can leave only to ${nameOf(wallet)}, which does not accept it.`);

  // Only what arrives is sent on, so that a token's fee never comes out of the wallet's own funds.
  const arrived = min(simulation.arrived[0] as bigint, asked);
  const shareOf = (amount: bigint): bigint => (amount * arrived) / asked;
  const onward = orders.filter(
    (order) => order.to !== wallet.address && shareOf(order.amount) > 0n,
  );
  const forwards = onward.map((order) =>
    forwardStep(asset, wallet, { ...order, amount: shareOf(order.amount) }, 'send it on'),
  );
  const spare = asked > total ? shareOf(asked - total) : 0n;
  if (spare > 0n)
    forwards.push(
      forwardStep(asset, wallet, { to: guarded.subject, amount: spare }, 'put the rest back'),
    );

  const size = Math.min(FORWARDS_PER_SIMULATION, trialsThatFit(guarded.guards.length + 2));
  const parts = chunk(forwards, size).map((group) => simulateForwards(payOut, take, group));
  const results = (await Promise.all(parts)).flat();
  const refused = zip(onward, results).filter(([, { problem }]) => problem);
  if (refused.length > 0) {
    const accepted = orders.filter(
      (order) => !refused.some(([refusedOrder]) => refusedOrder === order),
    );
    const paid =
      accepted.length > 0
        ? await takeAndSendOn(payOut, wallet, accepted)
        : { steps: [], omissions: [] };
    return {
      ...paid,
      omissions: [
        ...refused.map(([order, { problem }]) =>
          omit(order, sentence(`in a simulation, ${problem}`)),
        ),
        ...paid.omissions,
      ],
    };
  }
  const unreturnable = results.at(-1)?.problem;
  if (unreturnable)
    return refuse(
      `${functionName(payOut.route)} takes the whole balance, and the rest cannot be put back: ${unreturnable}.`,
    );
  const later = zip(forwards, results).map(([step, result], index) => ({
    ...asSimulated(step, result),
    after: [index + 1],
  }));
  return {
    steps: [asSimulated(take, { ...simulation, arrived: [arrived] }), ...later],
    omissions: [],
  };
}
