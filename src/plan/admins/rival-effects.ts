// Whether calls that wait somewhere would pay what a plan pays.
import { callsQueuedBy, carriedCall } from '../../authority/carried-call';
import { authorityOf } from '../../authority/resolve-authority';
import type { Holder, Message } from '../../chain/assets';
import type { Snapshot } from '../../chain/chain';
import { callSucceeds } from '../../exits/search/without-state-overrides';
import type { Address } from '../../model/address';
import { type Plan, type Step, takingSteps } from '../../model/plan';
import { lotsIn } from '../../model/refunds/memo';
import { uniqueBy } from '../../model/utils/collections';
import { holderKey } from '../simulate-steps';
import { type MadeCall, type Stakes, simulateRival } from './simulate-rival';

export interface Overlap {
  /** What the calls do, to follow their name in a sentence. */
  clause: string;
  /** Nothing shows an overlap, but it could not be ruled out. */
  isDoubt?: boolean;
}

const DEPTH = 6;

/** The calls that it leads to. A multisig's call may only ask a timelock to make the real ones. */
async function unwrapped(at: Snapshot, call: MadeCall, depth = 0): Promise<MadeCall[]> {
  if (depth >= DEPTH || call.data.length <= 10 + 4 * 64) return [call];
  const target = await authorityOf(at, call.to);
  const [queued, carried] = [callsQueuedBy(target, call), carriedCall(target, call)];
  if (!queued && !carried) return [call];
  // What a timelock executes is found in its own queue, and what it no longer takes will never be there.
  if (target.kind.endsWith('timelock') && (!queued || !(await callSucceeds(at, call.from, call)))) return [];
  const inner = queued ?? (carried ? [carried.call] : []);
  return (await Promise.all(inner.map((each) => unwrapped(at, { ...each, from: call.to }, depth + 1)))).flat();
}

function stakesOf({ steps, subject }: Plan): Stakes {
  const payments = steps.flatMap((step) => step.payments);
  const taken = payments.flatMap(({ asset, from }) => (from === subject ? [{ asset, account: from }] : []));
  const paid = payments.flatMap(({ asset, to, lots }) =>
    lots?.some(({ purpose, payee }) => purpose === 'refund' && payee === to) ? [{ asset, account: to }] : [],
  );
  return { taken: uniqueBy(taken, holderKey), paid: uniqueBy(paid, holderKey) };
}

const names = ({ to, data }: Message, address: Address): boolean => to === address || data.includes(address.slice(2));

/** An approval or a vesting pays later, and a payment that fails now may work once it is funded. */
const namesRefund = (call: Message, { asset: { token }, account }: Holder): boolean =>
  (token ? names(call, token) : call.value > 0n) && names(call, account);

/** The same function of the same contract, for the same token. */
function looksAlike(call: Message, { to, data, payments, actor }: Step, subject: Address | null): boolean {
  const tokens = payments.flatMap(({ from, asset }) => (from === subject ? [asset.token?.slice(2)] : []));
  const isSameAsset = tokens.some((token) => !token || !data.includes(token) || call.data.includes(token));
  return actor.address !== subject && call.to === to && call.data.startsWith(data.slice(0, 10)) && isSameAsset;
}

const namesTaking = (call: MadeCall, { asset: { token }, account }: Holder): boolean =>
  call.from !== account && token !== null && names(call, token) && names(call, account);

/** What `from` would do with these calls that the plan does too; undefined if nothing. */
export async function overlapWith(
  at: Snapshot,
  plan: Plan,
  from: Address,
  calls: Message[],
): Promise<Overlap | undefined> {
  const [taking, stakes] = [takingSteps(plan), stakesOf(plan)];
  const lots = new Set(lotsIn(taking));
  const made = (await Promise.all(calls.map((call) => unwrapped(at, { ...call, from })))).flat();
  if (lotsIn(made).some((lot) => lots.has(lot))) return { clause: 'refunds some of the same transfers' };

  // Two refunds that name different transfers are both due.
  const hasMemos = taking.every((step) => lotsIn([step]).length > 0);
  const suspects = made.filter((call) => !hasMemos || lotsIn([call]).length === 0);
  if (suspects.length === 0) return undefined;
  const seen = await simulateRival(at, made, new Set(suspects), stakes);
  if (seen?.paysTheSame) return { clause: 'takes the same asset out of the contract, or pays the same people' };

  const unseen = seen?.unseen ?? suspects;
  const mayTake = (call: MadeCall): boolean =>
    taking.some((step) => looksAlike(call, step, plan.subject)) || stakes.taken.some((it) => namesTaking(call, it));
  if (unseen.some(mayTake) || suspects.some((call) => stakes.paid.some((it) => namesRefund(call, it))))
    return { clause: 'names the same funds, or the same people' };
  const isDoubt = !seen || unseen.some((call) => call.to === plan.subject && call.from !== plan.subject);
  return isDoubt ? { clause: 'could not be simulated', isDoubt } : undefined;
}
