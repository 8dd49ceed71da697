import { makesCalls } from '../../../authority/account-kind';
import { governorOf, keepsOperations } from '../../../authority/ask-admin';
import { kindOf } from '../../../authority/kinds/kinds';
import { authorityOf } from '../../../authority/resolve-authority';
import { functionName, takesAll } from '../../../exits/call-template';
import { type Address, checksum } from '../../../model/address';
import { describeAmount } from '../../../model/asset';
import { type Authority, authorityName } from '../../../model/authority';
import type { Holding, Route } from '../../../model/holding';
import { hintsOf, signerOf } from '../../draft';
import { canAct, chooseActor } from '../../through-admins/call-path';
import { type Order, omit, splitOrder } from '../orders';
import { omitAll, type PayoutJob, type PlannedPayouts } from './exit-step';
import { payDirectly } from './pay-directly';
import { payOnward } from './pay-onward';
import { payThrough } from './pay-through';
import { payPrepared } from './prepared';

/**
 * Who makes a call that is open to anyone. If the wallet that the call pays is a contract which has
 * to act in any case, that wallet does. Its calls then go in one batch or proposal, and need no
 * other key.
 */
function callerFor(
  { route, signing }: PayoutJob,
  wallet: Authority | undefined,
  sendsOn: boolean,
): Authority | null {
  if (route.caller || !wallet || wallet.kind === 'key') return route.caller;
  const isNeeded = sendsOn || (signing.safeBatch && !signing.sender);
  return isNeeded && chooseActor([wallet], signing) ? wallet : null;
}

/**
 * For a call that takes the whole balance, and waits in a queue. The user may vouch for the unclear
 * tokens that are there, but not for what arrives before a stranger executes it.
 */
function mayTakeDeposits({ asset, evidence }: Holding, actor: Authority): boolean {
  if (!keepsOperations(actor)) return false;
  if (evidence === 'surplus') return true;
  const anyoneExecutes =
    governorOf(actor) !== undefined || kindOf(actor).senders?.(actor).at(-1) === null;
  return evidence === null && asset.token !== null && anyoneExecutes;
}

/**
 * An exit may give the coin too little gas for a recipient that is a contract. The caller can then
 * send it on with more.
 */
async function orThroughCaller(
  job: PayoutJob,
  actor: Authority,
  orders: Order[],
  direct: PlannedPayouts,
): Promise<PlannedPayouts> {
  if (job.holding.asset.token !== null || job.route.isCapped) return direct;
  const payments = direct.steps.flatMap((step) => step.payments);
  const refused = orders.filter(({ to }) => !payments.some((payment) => payment.to === to));
  const canSendOn =
    !kindOf(actor).keepsCoin && actor.address !== job.guarded.subject && canAct(actor, job.signing);
  if (refused.length === 0 || !canSendOn) return direct;
  const through = await payThrough(job, actor, refused);
  if (through.steps.length === 0) return direct;
  return { ...through, steps: [...direct.steps, ...through.steps] };
}

/** Pays through the `wallet` that the exit pays, if that can be made to send the funds on. */
async function payThroughOrRefuse(
  job: PayoutJob,
  wallet: Authority,
  actor: Authority,
  orders: Order[],
): Promise<PlannedPayouts> {
  const { at, signing, route, holding, guarded } = job;
  const { token } = holding.asset;
  const name = functionName(route);
  if (kindOf(wallet).keepsCoin && token === null) {
    return omitAll(
      orders,
      `${name} pays only ${authorityName(wallet)}, which cannot send the coin on.`,
    );
  }
  let canSendOn = canAct(wallet, signing);
  if (!canSendOn && signing.dryRun) canSendOn = wallet === actor || (await makesCalls(at, wallet));
  if (canSendOn && wallet.address !== guarded.subject) return payThrough(job, wallet, orders);

  const address = checksum(wallet.address);
  if (route.onward === null) {
    const why = `${name} pays only the contract ${address}, and no way on from there was found.`;
    return omitAll(orders, why, 'To refund from a treasury, use --refund --pay-from <account>.');
  }
  const why = `${name} pays only ${address}, for which the signer cannot act.`;
  const tokenFlag = token ? checksum(token) : 'eth';
  return omitAll(orders, why, `Sign as that account, or use --to ${address} --token ${tokenFlag}.`);
}

async function payByRoute(given: PayoutJob, orders: Order[]): Promise<PlannedPayouts> {
  const { at, signing, route } = given;
  const hints = hintsOf(signing);
  const fixedPayee =
    route.pays === 'fixed' ? await authorityOf(at, route.payee as Address, hints) : undefined;
  const sendsOn = orders.some(({ to }) => to !== fixedPayee?.address);
  const caller = callerFor(given, route.onward?.caller ?? fixedPayee, sendsOn);
  const job = { ...given, route: { ...route, caller } };
  const actor = caller ?? signerOf(signing);
  if (takesAll(route) && mayTakeDeposits(given.holding, actor)) {
    const why = `${functionName(route)} takes the whole balance, and users may deposit while the call waits in ${authorityName(actor)}.`;
    return omitAll(orders, why);
  }
  // Undefined if the function pays whomever it is told to.
  const payee = route.pays === 'caller' ? actor : fixedPayee;
  const reachesRecipients = !payee || orders.every(({ to }) => to === payee.address);
  // One announcement is for one call.
  const allowsCallEach = route.prepared?.kind !== 'announce' || orders.length === 1;
  const direct = reachesRecipients && allowsCallEach ? await payDirectly(job, orders) : undefined;
  if (direct) return payee ? direct : orThroughCaller(job, actor, orders, direct);
  if (route.onward) return payOnward(job, orders, payOut);

  const wallet = payee && payee.address !== actor.address ? payee : actor;
  return payThroughOrRefuse(job, wallet, actor, orders);
}

/**
 * For a function that counts in whole tokens or the like: what each order has beyond those stays.
 */
function inWholeUnits(
  route: Route,
  orders: Order[],
): { whole: Order[]; omissions: PlannedPayouts['omissions'] } {
  const unit = route.template === 'self' ? undefined : route.template.unit;
  if (!unit) return { whole: orders, omissions: [] };
  const next = 'To refund that from a treasury, use --refund --pay-from <account>.';
  const whole: Order[] = [];
  const omissions: PlannedPayouts['omissions'] = [];
  for (const order of orders) {
    const [movable, remainder] = splitOrder(order, order.amount - (order.amount % unit));
    if (movable.amount > 0n) whole.push(movable);
    if (remainder.amount > 0n) {
      const why = `${functionName(route)} moves only multiples of ${describeAmount(unit, order.holding.asset)}.`;
      omissions.push(omit(remainder, why, next));
    }
  }
  return { whole, omissions };
}

/** The steps that fill a holding's orders by one route, simulated. */
export async function payOut(job: PayoutJob, orders: Order[]): Promise<PlannedPayouts> {
  const { whole, omissions } = inWholeUnits(job.route, orders);
  if (whole.length === 0) return { steps: [], omissions };
  const paid = job.route.prepared
    ? await payPrepared(job, whole, payByRoute)
    : await payByRoute(job, whole);
  return { ...paid, omissions: [...paid.omissions, ...omissions] };
}
