import { makesCalls } from '../../../authority/account-kind';
import { authorityOf } from '../../../authority/resolve-authority';
import { functionName } from '../../../exits/call-template';
import { type Address, checksum } from '../../../model/address';
import type { Authority } from '../../../model/authority';
import { canAct, chooseActor } from '../../admins/call-path';
import { signerOf } from '../../draft';
import { type Order, omit } from '../orders';
import type { Paid, PayOut } from './exit-step';
import { payDirectly } from './pay-directly';
import { payThrough } from './pay-through';
import { payPrepared } from './prepared';

/**
 * Anyone may make the call, so the wallet that it pays makes it too wherever that is a contract which has to act in any
 * case. Then both go in one batch or proposal, and need no other key.
 */
function callerFor({ route, signing }: PayOut, wallet: Authority | undefined, sendsOn: boolean): Authority | null {
  if (route.caller || !wallet || wallet.kind === 'key') return route.caller;
  const isNeeded = sendsOn || (signing.safeBatch && !signing.sender);
  return isNeeded && chooseActor([wallet], signing) ? wallet : null;
}

async function payByRoute(given: PayOut, orders: Order[]): Promise<Paid> {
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
  // One announcement is for one call.
  const isDirect =
    orders.every(({ to }) => (payee?.address ?? to) === to) &&
    (route.prepared?.kind !== 'announce' || orders.length === 1);
  const direct = isDirect ? await payDirectly(job, orders) : undefined;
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

/** The steps that fill a holding's orders by one route, simulated. */
export const payOut = (job: PayOut, orders: Order[]): Promise<Paid> =>
  job.route.prepared ? payPrepared(job, orders, payByRoute) : payByRoute(job, orders);
