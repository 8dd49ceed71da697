import { makesCalls } from '../../authority/account-kind';
import { authorityOf } from '../../authority/resolve-authority';
import { transferCall } from '../../chain/assets';
import type { Snapshot } from '../../chain/chain';
import { trialsThatFit } from '../../chain/simulate/probe';
import { encodeRoute, functionName } from '../../exits/call-template';
import { type Address, checksum } from '../../model/address';
import { type Asset, decimalAmount, describeAmount } from '../../model/asset';
import type { Authority } from '../../model/authority';
import type { Holding, Route } from '../../model/holding';
import type { Omission, Payment, Step } from '../../model/plan';
import { chunk, halves, totalOf, unique, zip } from '../../model/utils/collections';
import { sentence } from '../../model/utils/text';
import { canAct, chooseActor } from '../admins/call-path';
import { draftStep, type Signing, signerOf } from '../draft';
import {
  asSimulated,
  type Guarded,
  type Simulation,
  simulateEach,
  simulateIfTaken,
  simulateSteps,
} from '../simulate-steps';
import { type Order, omit, paymentOf } from './orders';

export interface PayOut {
  at: Snapshot;
  signing: Signing;
  guarded: Guarded & { subject: Address };
  holding: Holding;
  route: Route;
  /** The most that may leave the contract. */
  limit: bigint;
}

export interface Paid {
  steps: Step[];
  omissions: Omission[];
}

const FORWARDS_PER_SIMULATION = 40;
const CAP_TRIES = 32n;
/** Share-based tokens, and exits that leave a unit behind, deliver this much less. */
export const ROUNDING = 2n;

/** `asked` goes into the call; it is below the order's amount when the token takes a fee on top. */
function exitStep(
  { signing, guarded, holding: { asset }, route }: PayOut,
  order: Omit<Order, 'holding'>,
  asked = order.amount,
): Step {
  const { subject: holder } = guarded;
  const message = encodeRoute(route, { asset, holder, to: order.to, amount: asked }) ?? {
    to: holder,
    data: '0x',
    value: 0n,
  };
  return draftStep({
    description: `call ${functionName(route)}`,
    actor: route.caller ?? signerOf(signing),
    ...message,
    payments: [paymentOf(asset, holder, order)],
  });
}

const overshoot = ({ payments }: Step, { left }: Simulation): boolean => (left[0] ?? 0n) > (payments[0]?.amount ?? 0n);

function shortfall(order: Order, { left }: Simulation): Omission[] {
  const missing = order.amount - (left[0] ?? 0n);
  return missing > ROUNDING
    ? [
        omit(
          { ...order, amount: missing },
          'The contract lets only part of it out at once.',
          'Run the command again, with any --amount lowered to what is left.',
        ),
      ]
    : [];
}

/**
 * What to ask for, so that a fee on top comes out of each order itself. Asking for all that is there fails outright
 * with such a token, so an order that failed is measured at half its amount.
 */
async function netOfFees(payOut: PayOut, orders: Order[], seen: Simulation[]): Promise<bigint[]> {
  const { at, guarded, holding } = payOut;
  const failed = zip(orders, seen).flatMap(([order, { problem, left }]) =>
    problem && !left[0] && holding.asset.standard === 'erc20' ? [order] : [],
  );
  const halved = failed.map((order) => exitStep(payOut, order, order.amount / 2n));
  const retried = new Map(zip(failed, failed.length > 0 ? await simulateEach(at, halved, guarded) : []));
  return zip(orders, seen).map(([order, simulation]) => {
    const asked = retried.has(order) ? order.amount / 2n : order.amount;
    const [left = 0n] = (retried.get(order) ?? simulation).left;
    return left > asked ? (order.amount * asked) / left : order.amount;
  });
}

/** For an order that fails whole: the most that one call lets out, or zero if the amount is not the obstacle. */
async function capOf(payOut: PayOut, order: Order): Promise<bigint> {
  let [passes, fails] = [0n, order.amount];
  while (fails - passes > 1n) {
    const spread = Array.from({ length: Number(CAP_TRIES) }, (_, n) => ((fails - passes - 1n) * BigInt(n)) / CAP_TRIES);
    const amounts = passes === 0n ? [1n] : unique(spread.map((offset) => passes + 1n + offset));
    const steps = amounts.map((amount) => exitStep(payOut, { ...order, amount }));
    const failed = (await simulateEach(payOut.at, steps, payOut.guarded)).findIndex(({ problem }) => problem);
    [passes, fails] =
      failed === -1 ? [amounts.at(-1) as bigint, fails] : [amounts[failed - 1] ?? passes, amounts[failed] as bigint];
  }
  return passes;
}

async function refusal(payOut: PayOut, order: Order, problem: string): Promise<Omission> {
  const [cap, { asset }] = [await capOf(payOut, order), order.holding];
  const next = `Up to ${describeAmount(cap, asset)} passes in one call: send it in parts, with release --amount ${decimalAmount(cap, asset.decimals)}.`;
  return omit(order, sentence(`in a simulation, ${problem}`), cap > 0n ? next : undefined);
}

/** One call for each order. Undefined if the function takes more than it is asked for. */
async function payDirectly(payOut: PayOut, orders: Order[]): Promise<Paid | undefined> {
  const { at, guarded } = payOut;
  let steps = orders.map((order) => exitStep(payOut, order));
  let seen = await simulateEach(at, steps, guarded);
  const asked = zip(orders, await netOfFees(payOut, orders, seen));
  if (asked.some(([order, amount]) => amount < order.amount)) {
    steps = asked.map(([order, amount]) => exitStep(payOut, order, amount));
    seen = await simulateEach(at, steps, guarded);
    if (zip(steps, seen).some((pair) => overshoot(...pair))) return undefined;
  }
  const paid: Paid = { steps: [], omissions: [] };
  for (const [[order, step], simulation] of zip(zip(orders, steps), seen)) {
    if (simulation.problem) paid.omissions.push(await refusal(payOut, order, simulation.problem));
    else {
      paid.steps.push(asSimulated(step, simulation));
      paid.omissions.push(...shortfall(order, simulation));
    }
  }
  return paid;
}

function forwardStep(asset: Asset, wallet: Authority, order: Omit<Order, 'holding'>, description: string): Step {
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

async function simulateForwards(payOut: PayOut, take: Step, forwards: Step[]): Promise<Simulation[]> {
  const simulate = forwards.length > 1 ? simulateIfTaken : simulateSteps;
  const seen = await simulate(payOut.at, [take, ...forwards], payOut.guarded);
  if (seen) return seen.slice(1);
  return (await Promise.all(halves(forwards).map((half) => simulateForwards(payOut, take, half)))).flat();
}

/** Takes the funds into a wallet that the signer controls, and sends them on from there. */
async function payThrough(payOut: PayOut, wallet: Authority, orders: Order[]): Promise<Paid> {
  const { at, guarded, holding, limit } = payOut;
  const { asset } = holding;
  const refuse = (why: string, next?: string): Paid => ({
    steps: [],
    omissions: orders.map((order) => omit(order, why, next)),
  });
  const total = totalOf(orders);
  const lots = orders.flatMap((order) => order.lots ?? []);
  let take = exitStep(payOut, { to: wallet.address, amount: total, lots });
  let [seen] = (await simulateSteps(at, [take], guarded)) as [Simulation];
  if (overshoot(take, seen)) {
    const whole = seen.left[0] as bigint;
    if (whole > limit) {
      const why = `${functionName(payOut.route)} takes ${describeAmount(whole, asset)} at once, and part of that is`;
      return holding.owed > 0n
        ? refuse(`${why} owed to users.`)
        : refuse(`${why} unclear.`, 'If it may all leave, add --include-unclear.');
    }
    take = exitStep(payOut, { to: wallet.address, amount: whole, lots });
    take.payments = take.payments.map((payment) => ({ ...payment, putsBack: true }));
    [seen] = (await simulateSteps(at, [take], guarded)) as [Simulation];
  }
  if (seen.problem) return refuse(sentence(`in a simulation, ${seen.problem}`));

  // Only what arrives is sent on, so that a token's fee never comes out of the wallet's own funds.
  const [arrived, asked] = [seen.arrived[0] as bigint, (take.payments[0] as Payment).amount];
  const shareOf = (amount: bigint): bigint => (amount * arrived) / asked;
  const onward = orders.filter((order) => order.to !== wallet.address && shareOf(order.amount) > 0n);
  const forwards = onward.map((order) =>
    forwardStep(asset, wallet, { ...order, amount: shareOf(order.amount) }, 'send it on'),
  );
  const spare = asked > total ? shareOf(asked - total) : 0n;
  if (spare > 0n)
    forwards.push(forwardStep(asset, wallet, { to: guarded.subject, amount: spare }, 'put the rest back'));

  const size = Math.min(FORWARDS_PER_SIMULATION, trialsThatFit(guarded.guards.length + 2));
  const parts = chunk(forwards, size).map((some) => simulateForwards(payOut, take, some));
  const results = (await Promise.all(parts)).flat();
  const refused = zip(onward, results).filter(([, { problem }]) => problem);
  if (refused.length > 0) {
    const rest = orders.filter((order) => !refused.some(([other]) => other === order));
    const paid = rest.length > 0 ? await payThrough(payOut, wallet, rest) : { steps: [], omissions: [] };
    return {
      ...paid,
      omissions: [
        ...refused.map(([order, { problem }]) => omit(order, sentence(`in a simulation, ${problem}`))),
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
  const omissions =
    total - (seen.left[0] ?? 0n) > ROUNDING ? shortfall({ holding, to: wallet.address, amount: total }, seen) : [];
  return { steps: [asSimulated(take, seen), ...later], omissions };
}

/**
 * Anyone may make the call, so the wallet that it pays makes it too wherever that is a contract which has to act in any
 * case. Then both go in one batch or proposal, and need no other key.
 */
function callerFor({ route, signing }: PayOut, wallet: Authority | undefined, sendsOn: boolean): Authority | null {
  if (route.caller || !wallet || wallet.kind === 'key') return route.caller;
  const isNeeded = sendsOn || (signing.safeBatch && !signing.sender);
  return isNeeded && chooseActor([wallet], signing) ? wallet : null;
}

/** The steps that fill a holding's orders by one route, simulated. */
export async function payOut(given: PayOut, orders: Order[]): Promise<Paid> {
  const { at, signing, route } = given;
  const fixed =
    route.pays === 'fixed'
      ? await authorityOf(at, route.payee as Address, signing.sender ? [signing.sender] : [])
      : undefined;
  const caller = callerFor(
    given,
    fixed,
    orders.some(({ to }) => to !== fixed?.address),
  );
  const [job, actor] = [{ ...given, route: { ...route, caller } }, caller ?? signerOf(signing)];
  const payee = route.pays === 'caller' ? actor : fixed;
  const direct = orders.every(({ to }) => (payee?.address ?? to) === to) ? await payDirectly(job, orders) : undefined;
  if (direct) return direct;

  const wallet = payee && payee.address !== actor.address ? payee : actor;
  const canSendOn = canAct(wallet, signing) || (signing.dryRun && (wallet === actor || (await makesCalls(at, wallet))));
  if (canSendOn && wallet.address !== job.guarded.subject) return payThrough(job, wallet, orders);
  const address = checksum(wallet.address);
  const why = `${functionName(route)} pays only ${address}, for which the signer cannot act.`;
  return {
    steps: [],
    omissions: orders.map((order) => omit(order, why, `Sign as that account, or use --to ${address}.`)),
  };
}
