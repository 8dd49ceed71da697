// Whether calls that wait somewhere would pay what a plan pays.
import { callsQueuedBy, carriedCall } from '../../authority/carried-call';
import { authorityOf } from '../../authority/resolve-authority';
import type { Message } from '../../chain/assets';
import type { Snapshot } from '../../chain/chain';
import { nullIfRefused } from '../../chain/rpc/rpc-error';
import { changeOf, tryEach } from '../../chain/simulate/probe';
import { supportsOverrides } from '../../chain/simulate/state-overrides';
import { callSucceeds } from '../../exits/search/without-state-overrides';
import type { Address } from '../../model/address';
import { assetKey } from '../../model/asset';
import { lotsIn } from '../../model/memo';
import type { Plan, Step } from '../../model/plan';
import { uniqueBy } from '../../model/utils/collections';

type MadeCall = Message & { from: Address };

/** An asset or a payee beyond these is compared only by the memos. */
const [ASSETS_WATCHED, PAYEES_WATCHED, SETUP_CALLS, DEPTH] = [20, 40, 20, 4];

export const takingSteps = ({ steps, subject }: Plan): Step[] =>
  steps.filter(({ payments }) => payments.some(({ from }) => from === subject));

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

/** For a call that cannot be simulated now: the same function of the same contract, for the same token. */
function looksAlike(call: Message, { to, data, payments, actor }: Step, subject: Address | null): boolean {
  const tokens = payments.flatMap(({ from, asset }) => (from === subject ? [asset.token?.slice(2)] : []));
  const isSameAsset = tokens.some((token) => !token || !data.includes(token) || call.data.includes(token));
  return actor.address !== subject && call.to === to && call.data.startsWith(data.slice(0, 10)) && isSameAsset;
}

/** The call is made after the `setup`. Undefined if it fails. */
async function paysTheSame(
  at: Snapshot,
  call: MadeCall,
  setup: MadeCall[],
  { steps, subject }: Plan,
): Promise<boolean | undefined> {
  const payments = steps.flatMap((step) => step.payments);
  const taken = uniqueBy(
    payments.filter(({ from }) => from === subject),
    ({ asset }) => assetKey(asset),
  ).slice(0, ASSETS_WATCHED);
  const refunds = payments.filter(({ to, lots }) =>
    lots?.some(({ purpose, payee }) => purpose === 'refund' && payee === to),
  );
  const paid = refunds.slice(0, PAYEES_WATCHED);
  const watches = [
    ...taken.map(({ asset, from }) => ({ asset, account: from })),
    ...paid.map(({ asset, to }) => ({ asset, account: to })),
  ];
  const [seen] = (await supportsOverrides(at))
    ? ((await tryEach(at, [{ call, watches }], { setup }).catch(nullIfRefused)) ?? [])
    : [];
  if (!seen?.ok) return undefined;
  // A treasury makes payments of its own, and so does an admin's wallet. Those count only if they go to a sender.
  const takes = call.from !== subject && taken.some((_, place) => (changeOf(seen, place) ?? 0n) < 0n);
  return takes || paid.some((_, place) => (changeOf(seen, taken.length + place) ?? 0n) > 0n);
}

/** What `from` would do with these calls that the plan does too, as a clause; undefined if nothing. */
export async function overlapWith(
  at: Snapshot,
  plan: Plan,
  from: Address,
  calls: Message[],
): Promise<string | undefined> {
  const taking = takingSteps(plan);
  const lots = new Set(lotsIn(taking));
  const made = (await Promise.all(calls.map((call) => unwrapped(at, { ...call, from })))).flat();
  if (lotsIn(made).some((lot) => lots.has(lot))) return 'refunds some of the same transfers';
  const hasMemos = taking.every((step) => lotsIn([step]).length > 0);
  for (const [place, call] of made.entries()) {
    // Two refunds that name different transfers are both due.
    if (hasMemos && lotsIn([call]).length > 0) continue;
    const overlaps = await paysTheSame(at, call, made.slice(0, Math.min(place, SETUP_CALLS)), plan);
    if (overlaps ?? taking.some((step) => looksAlike(call, step, plan.subject)))
      return 'takes the same asset out of the contract, or pays the same people';
  }
  return undefined;
}
