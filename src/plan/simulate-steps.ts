import { asNumber } from '../chain/abi';
import type { Holder } from '../chain/assets';
import type { Snapshot } from '../chain/chain';
import { asRpcError } from '../chain/rpc/rpc-error';
import { WaitNotSimulated } from '../chain/simulate/after-waiting';
import { callRequest } from '../chain/simulate/estimate-gas';
import {
  changeOf,
  isTooMuch,
  type ProbeCall,
  type ProbeResult,
  standInAddress,
  standInCreator,
  type Trial,
  tryEach,
  tryInOrder,
} from '../chain/simulate/probe';
import { describeFailure, describeRevert } from '../chain/simulate/revert';
import { supportsOverrides } from '../chain/simulate/state-overrides';
import { warmingRead } from '../chain/warm-safe';
import { type Address, shorten } from '../model/address';
import { type Asset, assetKey, assetName, describeAmount } from '../model/asset';
import { type Payment, type Plan, paidBy, paidTo, type Step, shareOfGain } from '../model/plan';
import { totalOf, uniqueBy, zip } from '../model/utils/collections';

export interface Simulation {
  /** Why the step would fail or do harm, as a clause. */
  problem?: string | undefined;
  reverted?: boolean;
  gas: number;
  /** For each payment: what its recipient gained, and how much of that asset its source lost in all. */
  arrived: bigint[];
  left: bigint[];
  /** The balances of the `paymentHolders` before the step, where they were read. */
  before?: (bigint | null)[];
  /** The guards that it lowered, of which it is to take none. */
  lowered?: Asset[];
}

export interface Guarded extends Pick<Plan, 'subject' | 'guards'> {
  /** Steps that are made first and not judged, such as a pause. */
  setup?: Step[] | undefined;
}

export const UNGUARDED: Guarded = { subject: null, guards: [] };

export const MAX_CREATIONS = 1000;
const GAS_PER_STEP = 3_000_000;

export const holderKey = ({ asset, account }: Holder): string => `${assetKey(asset)} ${account}`;

export function paymentHolders(payments: Payment[]): Holder[] {
  return uniqueBy(
    payments.flatMap(({ asset, from, to }) => [from, to].map((account) => ({ asset, account }))),
    holderKey,
  );
}

function holdersOf({ payments }: Step, { subject, guards }: Guarded): Holder[] {
  const guarded = subject ? guards.map((asset) => ({ asset, account: subject })) : [];
  return uniqueBy([...paymentHolders(payments), ...guarded], holderKey);
}

const covers = (whole: Asset, part: Asset): boolean =>
  whole.token === part.token && (whole.tokenId === null || whole.tokenId === part.tokenId);

function placeOfCreation({ creates }: Step): number {
  let n = 0;
  while (creates && n < MAX_CREATIONS && standInAddress(n) !== creates) n += 1;
  return n;
}

/** How many stand-ins a plan has used up. */
export const creationsIn = ({ steps }: Plan): number =>
  Math.max(0, ...steps.filter(({ creates }) => creates).map((step) => placeOfCreation(step) + 1));

/** A creation is made by the stand-in whose first contract has the address that later steps use. */
export function probeCallOf(step: Step): ProbeCall {
  const { actor, to, data, value, presigned } = step;
  const from = to !== null || presigned ? actor.address : standInCreator(placeOfCreation(step));
  return { from, to, data, value };
}

function trialOf(step: Step, guarded: Guarded): Trial {
  const getters = step.checks.flatMap(({ address, read }) =>
    'data' in read ? [{ to: address, data: read.data }] : [],
  );
  const warming = step.accessList?.slice(0, 1).map(({ address }) => warmingRead(address)) ?? [];
  const code = step.makes ? [{ codeAt: step.makes }] : [];
  return { call: probeCallOf(step), watches: [...holdersOf(step, guarded), ...getters, ...warming, ...code] };
}

function judge(step: Step, guarded: Guarded, seen: ProbeResult): Simulation {
  const { payments, checks } = step;
  const holders = holdersOf(step, guarded);
  const changes = new Map(holders.map((holder, index) => [holderKey(holder), changeOf(seen, index)]));
  const change = (asset: Asset, account: Address): bigint => changes.get(holderKey({ asset, account })) ?? 0n;
  const left = payments.map(({ asset, from }) => paidTo(payments, asset, from) - change(asset, from));
  const arrived = zip(payments, left).map(([payment, lost]) => {
    const { asset, to, onward } = payment;
    return onward ? lost : shareOfGain(payments, payment, change(asset, to) + paidBy(payments, asset, to));
  });
  const { subject, guards } = guarded;
  const lowered = guards.filter(
    (asset) => subject && change(asset, subject) < 0n && !payments.some((paid) => covers(asset, paid.asset)),
  );
  const before = seen.before.slice(0, paymentHolders(payments).length);
  const result = (problem?: string): Simulation => ({
    problem,
    reverted: !seen.ok,
    gas: seen.gasUsed,
    arrived,
    left,
    before,
    lowered,
  });
  if (!seen.ok)
    return result(
      seen.reply === '0x' && seen.gasUsed > GAS_PER_STEP * 0.9
        ? 'it burns all the gas it is given'
        : describeRevert(seen.reply),
    );

  if (step.makes && !seen.after.at(-1)) return result(`it makes no contract at ${shorten(step.makes)}`);

  const sources = new Set([subject, ...payments.map(({ from }) => from)]);
  for (const { asset, account } of holders.filter((holder) => sources.has(holder.account))) {
    const lost = -change(asset, account);
    if (lost <= 0n) continue;
    const planned = totalOf(payments.filter((paid) => paid.from === account && covers(asset, paid.asset)));
    if (lost <= planned) continue;
    return result(
      planned === 0n
        ? `it would also lower the balance of ${assetName(asset)}`
        : `it would take ${describeAmount(lost, asset)}, not ${describeAmount(planned, asset)}`,
    );
  }
  for (const [{ asset, to, amount }, gain] of zip(payments, arrived)) {
    if (gain <= 0n) return result(`it succeeds, but no ${assetName(asset)} reaches ${shorten(to)}`);
    if (2n * gain < amount)
      return result(
        `only ${describeAmount(gain, asset)} of ${describeAmount(amount, asset)} would reach ${shorten(to)}`,
      );
  }
  const getters = checks.filter(({ read }) => 'data' in read);
  return result(
    getters.find(({ equals }, index) => seen.after[holders.length + index] !== asNumber(equals))?.otherwise,
  );
}

/** Without state overrides, a step that waits on no other is called plainly, and its payments are taken on trust. */
async function simulateByCall(at: Snapshot, step: Step): Promise<Simulation> {
  const { actor, payments, after } = step;
  const amounts = payments.map(({ amount }) => amount);
  const trusted = { gas: 200_000, arrived: amounts, left: amounts };
  if (after.length > 0) return trusted;
  try {
    await at.rpc.call('eth_call', [callRequest(actor.address, step), at.tag], { impatient: true });
    return trusted;
  } catch (caught) {
    const error = asRpcError(caught);
    if (error.isOutage) throw error;
    return { ...trusted, reverted: true, problem: describeFailure(error) };
  }
}

/** Simulates steps that do not depend on one another, each on today's state. */
export async function simulateEach(at: Snapshot, steps: Step[], guarded: Guarded): Promise<Simulation[]> {
  if (!(await supportsOverrides(at))) return Promise.all(steps.map((step) => simulateByCall(at, step)));
  const [calls, wait] = [(guarded.setup ?? []).map(probeCallOf), steps[0]?.wait];
  const before = wait && calls.length > 0 ? { earlier: { calls, wait } } : { setup: calls };
  const trials = steps.map((step) => trialOf(step, guarded));
  const seen = await tryEach(at, trials, { gasPerCall: GAS_PER_STEP, ...before }).catch(asFailed(trials));
  return zip(steps, seen).map(([step, observation]) => judge(step, guarded, observation));
}

const asFailed =
  (trials: Trial[]) =>
  (error: unknown): ProbeResult[] => {
    if (!(error instanceof WaitNotSimulated)) throw error;
    return trials.map(() => ({ ok: false, gasUsed: 0, reply: '0x', before: [], after: [] }));
  };

/** Simulates steps one after another, each as its own actor. Those before a wait are made, and not judged. */
export async function simulateSteps(at: Snapshot, steps: Step[], guarded: Guarded): Promise<Simulation[]> {
  if (!(await supportsOverrides(at))) return Promise.all(steps.map((step) => simulateByCall(at, step)));
  const all = [...(guarded.setup ?? []), ...steps];
  const waiting = Math.max(
    0,
    all.findIndex(({ wait }) => wait),
  );
  const [before, later] = [all.slice(0, waiting), all.slice(waiting)];
  const earlier =
    before.length > 0
      ? { calls: before.map(probeCallOf), wait: Math.max(...later.map(({ wait = 0 }) => wait)) }
      : undefined;
  const trials = later.map((step) => trialOf(step, guarded));
  const origin = (later.find(({ to }) => to !== null) ?? (later[0] as Step)).actor.address;
  const seen = await tryInOrder(at, origin, trials, { earlier }).catch(asFailed(trials));
  const unjudged = before.map(
    ({ gas, payments }): Simulation => ({ gas, arrived: payments.map(({ arrives }) => arrives), left: [] }),
  );
  return [...unjudged, ...zip(later, seen).map(([step, observation]) => judge(step, guarded, observation))].slice(
    -steps.length,
  );
}

/** Undefined if the endpoint finds it too much at once, so that the caller can split it. */
export const simulateIfTaken = (at: Snapshot, steps: Step[], guarded: Guarded): Promise<Simulation[] | undefined> =>
  simulateSteps(at, steps, guarded).catch((error) => (isTooMuch(error) ? undefined : Promise.reject(error)));

/** The step with what its simulation showed. */
export function asSimulated(step: Step, { gas, arrived }: Simulation): Step {
  return { ...step, gas, payments: zip(step.payments, arrived).map(([payment, arrives]) => ({ ...payment, arrives })) };
}
