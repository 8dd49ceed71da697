import type { Snapshot } from '../../chain/chain';
import { supportsOverrides } from '../../chain/simulate/state-overrides';
import type { Address, Hex } from '../../model/address';
import { tokenOrZero } from '../../model/asset';
import { type Plan, sourceOf } from '../../model/plan';
import { assetTag, encodeMemo, lotId, type MemoEntry, NO_LOT } from '../../model/refunds/memo';
import type { Payment, Step } from '../../model/step';
import { groupBy, uniqueBy, zip } from '../../model/utils/collections';
import { type Simulation, simulateEach, simulateUnlessTooLarge } from '../simulate-steps';
import { openingsOf } from '../step-order';

/** The lots that a payment refunds, and who is to get each. */
export function lotEntriesOf({ asset, lots = [] }: Payment): MemoEntry[] {
  return lots.flatMap(({ purpose, transaction, sender, payee, distributor }): MemoEntry[] => {
    const lot = lotId(transaction, sender);
    if (distributor) {
      return [{ purpose: 'refund', lot, payee: distributor, distributes: tokenOrZero(asset) }];
    }
    return purpose === 'sweep' ? [] : [{ purpose, lot, payee, asset: assetTag(asset) }];
  });
}

function entriesOf(payment: Payment): MemoEntry[] {
  const { asset, from, to, putsBack, isRelease } = payment;
  const entries = lotEntriesOf(payment);
  if (putsBack) {
    entries.push({ purpose: 'put-back', lot: NO_LOT, payee: from, asset: assetTag(asset) });
  }
  if (isRelease) {
    entries.push({ purpose: 'release', lot: NO_LOT, payee: to, asset: assetTag(asset) });
  }
  return entries;
}

/** What a step's memo says of its payments out of `source`. */
export function memoOf({ payments }: Step, source: Address | null): MemoEntry[] {
  const entries = payments.filter(({ from }) => from === source).flatMap(entriesOf);
  return uniqueBy(
    entries,
    ({ purpose, lot, payee, distributes, asset }) => purpose + lot + payee + (distributes ?? asset),
  );
}

/**
 * An admin's queue takes two equal calls for one, and so would a search for what has been sent. The
 * returned function gives a suffix that tells them apart: none for the first, then 0001, 0002 and
 * so on.
 */
function repeatCounter(): (step: Step, data: Hex) => string {
  const counts = new Map<string, number>();
  return ({ actor, to }, data) => {
    const key = actor.address + to + data;
    const earlier = counts.get(key) ?? 0;
    counts.set(key, earlier + 1);
    if (earlier === 0 || to === null) return '';
    return earlier.toString(16).padStart(4, '0');
  };
}

/** A step with and without its memo, and the steps that have to run before it. */
interface MemoTrial {
  step: Step;
  tagged: Step;
  openings: Step[];
}

/**
 * One payment, with no creation before it. A batch needs more gas than `simulateEach` gives a call.
 */
function isSmall({ step, openings }: MemoTrial): boolean {
  return step.payments.length === 1 && openings.every(({ to }) => to !== null);
}

function paysTheSame({ payments }: Step, simulation: Simulation | undefined): boolean {
  if (!simulation || simulation.problem) return false;
  return payments.every(({ arrives }, place) => simulation.arrived[place] === arrives);
}

/** The steps that have a memo to carry, where a simulation can show what that does. */
function memoTrialsOf(plan: Plan, canChainCalls: boolean): MemoTrial[] {
  const { steps } = plan;
  const source = sourceOf(plan);
  // A payer's memo has to say whose refunds it pays. A contract's own does not.
  const holder = (plan.payer && plan.subject) ?? undefined;
  const repeatSuffix = repeatCounter();
  const trials: MemoTrial[] = [];
  for (const [place, step] of steps.entries()) {
    const memo = encodeMemo(memoOf(step, source).map((entry) => ({ ...entry, holder })));
    const tag = memo + repeatSuffix(step, step.data + memo);
    const openings = openingsOf(steps, [place]);
    // A plain payment of the coin has no calldata, and would become a call if it were given some.
    if (tag === '' || step.data === '0x') continue;
    if (openings.length > 0 && !canChainCalls) continue;
    trials.push({ step, openings, tagged: { ...step, after: [], data: step.data + tag } });
  }
  return trials;
}

/** Small trials with the same openings are simulated in one request, and each other by itself. */
async function simulateTrials(
  at: Snapshot,
  plan: Plan,
  trials: MemoTrial[],
): Promise<[MemoTrial, Simulation | undefined][]> {
  function simulateGroup(group: MemoTrial[]): Promise<Simulation[]> {
    const tagged = group.map((trial) => trial.tagged);
    return simulateEach(at, tagged, { ...plan, setup: group[0]?.openings });
  }
  async function simulateAlone({ openings, tagged }: MemoTrial): Promise<Simulation | undefined> {
    const simulations = await simulateUnlessTooLarge(at, [...openings, tagged], plan);
    return simulations?.at(-1);
  }
  const smallByOpening = groupBy(trials.filter(isSmall), ({ openings }) => openings.at(-1));
  const smallGroups = [...smallByOpening.values()];
  const large = trials.filter((trial) => !isSmall(trial));
  const [ofSmall, ofLarge] = await Promise.all([
    Promise.all(smallGroups.map(simulateGroup)),
    Promise.all(large.map(simulateAlone)),
  ]);
  return [...zip(smallGroups.flat(), ofSmall.flat()), ...zip(large, ofLarge)];
}

/**
 * Ends each refund's calldata with its memo, where a simulation shows that the call does the same
 * with it.
 */
export async function withMemos(at: Snapshot, plan: Plan): Promise<Plan> {
  const trials = memoTrialsOf(plan, await supportsOverrides(at));
  const taggedData = new Map<Step, Hex>();
  for (const [{ step, tagged }, simulation] of await simulateTrials(at, plan, trials)) {
    if (paysTheSame(step, simulation)) taggedData.set(step, tagged.data);
  }
  const steps = plan.steps.map((step) => ({ ...step, data: taggedData.get(step) ?? step.data }));
  return { ...plan, steps };
}
