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
  type Watch,
} from '../chain/simulate/probe';
import { describeFailure, describeRevert } from '../chain/simulate/revert';
import { supportsOverrides } from '../chain/simulate/state-overrides';
import { warmingRead } from '../chain/warm-safe';
import { type Address, shorten } from '../model/address';
import { type Asset, assetKey, assetName, describeAmount } from '../model/asset';
import { type Plan, paidBy, paidTo, shareOfGain } from '../model/plan';
import type { Payment, Step } from '../model/step';
import { totalOf, uniqueBy, zip } from '../model/utils/collections';

export interface Simulation {
  /** Why the step would fail or do harm, as a clause. */
  problem?: string | undefined;
  reverted?: boolean;
  gas: number;
  /** For each payment: what its recipient gained. */
  arrived: bigint[];
  /** For each payment: how much of its asset left its source, in all of the step's payments. */
  left: bigint[];
  /** The balances of the `paymentHolders` before the step, where they were read. */
  before?: (bigint | null)[];
  /** The guarded assets that fell, though the step is to take none of them. */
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
  const holders = payments.flatMap(({ asset, from, to }) => [
    { asset, account: from },
    { asset, account: to },
  ]);
  return uniqueBy(holders, holderKey);
}

function holdersOf({ payments }: Step, { subject, guards }: Guarded): Holder[] {
  const guarded = subject ? guards.map((asset) => ({ asset, account: subject })) : [];
  return uniqueBy([...paymentHolders(payments), ...guarded], holderKey);
}

/** Whether `part` is `whole`, or an NFT of the collection that `whole` stands for. */
const covers = (whole: Asset, part: Asset): boolean =>
  whole.token === part.token && (whole.tokenId === null || whole.tokenId === part.tokenId);

function placeOfCreation({ creates }: Step): number {
  if (!creates) return 0;
  let place = 0;
  while (place < MAX_CREATIONS && standInAddress(place) !== creates) place += 1;
  return place;
}

/** How many stand-ins a plan has used up. */
export function creationsIn({ steps }: Plan): number {
  const places = steps.filter(({ creates }) => creates).map(placeOfCreation);
  return Math.max(-1, ...places) + 1;
}

/** A creation is made by the stand-in whose first contract has the address that later steps use. */
export function probeCallOf(step: Step): ProbeCall {
  const { actor, to, data, value, presigned } = step;
  const from = to !== null || presigned ? actor.address : standInCreator(placeOfCreation(step));
  return { from, to, data, value };
}

function trialOf(step: Step, guarded: Guarded): Trial {
  const watches: Watch[] = holdersOf(step, guarded);
  for (const { address, read } of step.checks) {
    if ('data' in read) watches.push({ to: address, data: read.data });
  }
  const [safe] = step.accessList ?? [];
  if (safe) watches.push(warmingRead(safe.address));
  if (step.makes) watches.push({ codeAt: step.makes });
  return { call: probeCallOf(step), watches };
}

/** How an account's balance of an asset changed in a simulation. */
type Change = (asset: Asset, account: Address) => bigint;

function whyReverted({ reply, gasUsed }: ProbeResult): string {
  if (reply === '0x' && gasUsed > GAS_PER_STEP * 0.9) return 'it burns all the gas it is given';
  return describeRevert(reply);
}

/**
 * Neither the contract nor any other account that pays may lose more than the step's payments
 * allow.
 */
function whyTakesTooMuch(step: Step, guarded: Guarded, change: Change): string | undefined {
  const { payments } = step;
  const sources = new Set([guarded.subject, ...payments.map(({ from }) => from)]);
  for (const { asset, account } of holdersOf(step, guarded)) {
    const lost = -change(asset, account);
    if (!sources.has(account) || lost <= 0n) continue;
    const planned = totalOf(
      payments.filter((paid) => paid.from === account && covers(asset, paid.asset)),
    );
    if (lost <= planned) continue;
    if (planned === 0n) return `it would also lower the balance of ${assetName(asset)}`;
    return `it would take ${describeAmount(lost, asset)}, not ${describeAmount(planned, asset)}`;
  }
  return undefined;
}

/** A token may take a fee, but at least half of each payment has to arrive. */
function whyTooLittleArrives(payments: Payment[], arrived: bigint[]): string | undefined {
  for (const [{ asset, to, amount }, gain] of zip(payments, arrived)) {
    if (gain <= 0n) return `it succeeds, but no ${assetName(asset)} reaches ${shorten(to)}`;
    if (2n * gain < amount) {
      return `only ${describeAmount(gain, asset)} of ${describeAmount(amount, asset)} would reach ${shorten(to)}`;
    }
  }
  return undefined;
}

/** `answers` are what the getters of the step's checks gave afterwards, in order. */
function whyCheckFails({ checks }: Step, answers: (bigint | null)[]): string | undefined {
  const getterChecks = checks.filter(({ read }) => 'data' in read);
  const failed = getterChecks.find(({ equals }, index) => answers[index] !== asNumber(equals));
  return failed?.otherwise;
}

/**
 * `probed` has its readings in the order of `trialOf`: balances first, then getters, and any new
 * code last.
 */
function judge(step: Step, guarded: Guarded, probed: ProbeResult): Simulation {
  const { payments } = step;
  const { subject, guards } = guarded;
  const holders = holdersOf(step, guarded);
  const changes = new Map(
    holders.map((holder, index) => [holderKey(holder), changeOf(probed, index)]),
  );
  const change: Change = (asset, account) => changes.get(holderKey({ asset, account })) ?? 0n;

  const left = payments.map(
    ({ asset, from }) => paidTo(payments, asset, from) - change(asset, from),
  );
  const arrived = zip(payments, left).map(([payment, lost]) => {
    const { asset, to, onward } = payment;
    if (onward) return lost;
    const gain = change(asset, to) + paidBy(payments, asset, to);
    return shareOfGain(payments, payment, gain);
  });
  const lowered = guards.filter(
    (asset) =>
      subject && change(asset, subject) < 0n && !payments.some((paid) => covers(asset, paid.asset)),
  );
  const before = probed.before.slice(0, paymentHolders(payments).length);

  function firstProblem(): string | undefined {
    if (!probed.ok) return whyReverted(probed);
    if (step.makes && !probed.after.at(-1)) return `it makes no contract at ${shorten(step.makes)}`;
    return (
      whyTakesTooMuch(step, guarded, change) ??
      whyTooLittleArrives(payments, arrived) ??
      whyCheckFails(step, probed.after.slice(holders.length))
    );
  }
  return {
    problem: firstProblem(),
    reverted: !probed.ok,
    gas: probed.gasUsed,
    arrived,
    left,
    before,
    lowered,
  };
}

/**
 * Without state overrides, a step that waits on no other is called plainly, and its payments are
 * taken on trust.
 */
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
export async function simulateEach(
  at: Snapshot,
  steps: Step[],
  guarded: Guarded,
): Promise<Simulation[]> {
  if (!(await supportsOverrides(at))) {
    return Promise.all(steps.map((step) => simulateByCall(at, step)));
  }
  const calls = (guarded.setup ?? []).map(probeCallOf);
  const wait = steps[0]?.wait;
  const before = wait && calls.length > 0 ? { earlier: { calls, wait } } : { setup: calls };
  const trials = steps.map((step) => trialOf(step, guarded));
  const results = await tryEach(at, trials, { gasPerCall: GAS_PER_STEP, ...before }).catch(
    (error) => asReverted(error, trials),
  );
  return zip(steps, results).map(([step, probed]) => judge(step, guarded, probed));
}

/** If the endpoint cannot simulate a wait, every trial counts as having reverted. */
function asReverted(error: unknown, trials: Trial[]): ProbeResult[] {
  if (!(error instanceof WaitNotSimulated)) throw error;
  return trials.map(() => ({ ok: false, gasUsed: 0, reply: '0x', before: [], after: [] }));
}

/**
 * Simulates steps one after another, each as its own actor. Those before a wait are made, and not
 * judged.
 */
export async function simulateSteps(
  at: Snapshot,
  steps: Step[],
  guarded: Guarded,
): Promise<Simulation[]> {
  if (!(await supportsOverrides(at))) {
    return Promise.all(steps.map((step) => simulateByCall(at, step)));
  }
  const sequence = [...(guarded.setup ?? []), ...steps];
  const firstWaiting = sequence.findIndex(({ wait }) => wait);
  const beforeWait = firstWaiting === -1 ? [] : sequence.slice(0, firstWaiting);
  const judged = sequence.slice(beforeWait.length);
  const longestWait = Math.max(...judged.map(({ wait = 0 }) => wait));
  const earlier =
    beforeWait.length > 0 ? { calls: beforeWait.map(probeCallOf), wait: longestWait } : undefined;

  const trials = judged.map((step) => trialOf(step, guarded));
  const firstCall = judged.find(({ to }) => to !== null) ?? (judged[0] as Step);
  const results = await tryInOrder(at, firstCall.actor.address, trials, { earlier }).catch(
    (error) => asReverted(error, trials),
  );

  const unjudged = beforeWait.map(
    ({ gas, payments }): Simulation => ({
      gas,
      arrived: payments.map(({ arrives }) => arrives),
      left: [],
    }),
  );
  const simulations = [
    ...unjudged,
    ...zip(judged, results).map(([step, probed]) => judge(step, guarded, probed)),
  ];
  // The setup's own results are left off.
  return simulations.slice(-steps.length);
}

/**
 * As `simulateSteps`, but undefined if the endpoint finds the steps too much at once. The caller
 * can then split them.
 */
export const simulateUnlessTooLarge = (
  at: Snapshot,
  steps: Step[],
  guarded: Guarded,
): Promise<Simulation[] | undefined> =>
  simulateSteps(at, steps, guarded).catch((error) =>
    isTooMuch(error) ? undefined : Promise.reject(error),
  );

/** The step with what its simulation showed. */
export function asSimulated(step: Step, { gas, arrived }: Simulation): Step {
  return {
    ...step,
    gas,
    payments: zip(step.payments, arrived).map(([payment, arrives]) => ({ ...payment, arrives })),
  };
}
