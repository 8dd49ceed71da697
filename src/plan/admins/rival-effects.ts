// Whether calls that wait somewhere would pay what a plan pays.
import { carriedCall } from '../../authority/carried-call';
import { authorityOf } from '../../authority/resolve-authority';
import type { Message } from '../../chain/assets';
import type { Snapshot } from '../../chain/chain';
import { nullIfRefused } from '../../chain/rpc/rpc-error';
import { changeOf, tryEach } from '../../chain/simulate/probe';
import { supportsOverrides } from '../../chain/simulate/state-overrides';
import type { Address } from '../../model/address';
import { assetKey } from '../../model/asset';
import { lotsIn } from '../../model/memo';
import type { Payment, Plan, Step } from '../../model/plan';
import { uniqueBy } from '../../model/utils/collections';

type MadeCall = Message & { from: Address };

/** Beyond these, a call is still compared by its memos and its calldata. */
const [ASSETS_WATCHED, PAYEES_WATCHED, DEPTH] = [20, 40, 4];

export const takingSteps = ({ steps, subject }: Plan): Step[] =>
  steps.filter(({ payments }) => payments.some(({ from }) => from === subject));

/** A multisig's call may only ask a timelock to make the real one. */
async function unwrapped(at: Snapshot, call: MadeCall, depth = 0): Promise<MadeCall> {
  const mayCarry = depth < DEPTH && call.data.length > 10 + 4 * 64;
  const carried = mayCarry && carriedCall(await authorityOf(at, call.to), call);
  return carried ? unwrapped(at, { ...carried.call, from: call.to }, depth + 1) : call;
}

/** For a call that cannot be simulated now: the same function of the same contract, for the same token. */
function looksAlike(call: Message, { to, data, payments, actor }: Step, subject: Address | null): boolean {
  const tokens = payments.flatMap(({ from, asset }) => (from === subject ? [asset.token?.slice(2)] : []));
  const isSameAsset = tokens.some((token) => !token || !data.includes(token) || call.data.includes(token));
  return actor.address !== subject && call.to === to && call.data.startsWith(data.slice(0, 10)) && isSameAsset;
}

/** Undefined if the call fails, as it does if it needs an earlier one. */
async function paysTheSame(at: Snapshot, call: MadeCall, { steps, subject }: Plan): Promise<boolean | undefined> {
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
    ? ((await tryEach(at, [{ call, watches }]).catch(nullIfRefused)) ?? [])
    : [];
  if (!seen?.ok) return undefined;
  const fallen = taken.filter((_, place) => (changeOf(seen, place) ?? 0n) < 0n).map(({ asset }) => assetKey(asset));
  // A treasury makes payments of its own, and so does an admin's wallet. Those count only if they go to a sender.
  if (fallen.length > 0 && call.from !== subject) return true;
  return paid.some(({ asset, amount }: Payment, place) => {
    const gain = changeOf(seen, taken.length + place) ?? 0n;
    return gain === amount || (gain > 0n && fallen.includes(assetKey(asset)));
  });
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
  if (lotsIn(calls).some((lot) => lots.has(lot))) return 'refunds some of the same transfers';
  // Two refunds that name different transfers are both due.
  const hasMemos = taking.every((step) => lotsIn([step]).length > 0);
  for (const given of calls.filter((call) => !(hasMemos && lotsIn([call]).length > 0))) {
    const call = await unwrapped(at, { ...given, from });
    const overlaps = (await paysTheSame(at, call, plan)) ?? taking.some((step) => looksAlike(call, step, plan.subject));
    if (overlaps) return 'takes the same asset out of the contract, or pays the same people';
  }
  return undefined;
}
