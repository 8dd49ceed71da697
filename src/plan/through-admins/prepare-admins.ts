// The last part of every plan: how each admin will be made to act, and whether that can work.

import { keepsOperations } from '../../authority/ask-admin';
import { authorityFor } from '../../authority/resolve-authority';
import type { WaitingRefunds } from '../../books/facts';
import type { Snapshot } from '../../chain/chain';
import { trialsThatFit } from '../../chain/simulate/probe';
import { ANY_SIGNER, checksum, hasAddress } from '../../model/address';
import { authorityName } from '../../model/authority';
import { StuckFundsError } from '../../model/errors';
import { type Omission, type Plan, takingSteps } from '../../model/plan';
import type { Step } from '../../model/step';
import { groupBy, uniqueBy } from '../../model/utils/collections';
import { count, sentence } from '../../model/utils/text';
import { hintsOf, type Signing } from '../draft';
import { simulateUnlessTooLarge } from '../simulate-steps';
import { withoutSteps } from '../step-order';
import { bundlesOf, callOf, isVotedOn, prerequisitesOf, stepsAt } from './bundles';
import {
  actsLater,
  canAct,
  explainNoPath,
  isForAnyone,
  isKnownToKeys,
  withOneWay,
} from './call-path';
import { cautionsOf } from './cautions';
import { checkProposal } from './check-proposal';
import { withinOneProposal, withoutContested } from './fewer-contracts';
import { withGuard } from './plan-guard';
import { findRivals } from './rival-calls';
import { isScheduled } from './salting';

type Problem = Omit<Omission, 'what'>;

interface Findings {
  problems: Problem[];
  warnings: string[];
  notes: string[];
}

const IN_PARTS = 'Do it in parts, with --token or --tx.';

/**
 * Anyone may create a contract or call a distributor, so a plan made without a key takes whoever
 * signs.
 */
export const isAnyonesStep = ({ to, nonce, entries, actor }: Step): boolean =>
  (to === null && nonce === undefined) || entries !== undefined || actor.address === ANY_SIGNER;

async function withChosenWay(at: Snapshot, step: Step, signing: Signing): Promise<Step> {
  if (step.actor.kind === 'key') return step;
  const hints = hintsOf(signing);
  const actor = await authorityFor(at, step.actor, callOf(step), hints);
  return { ...step, actor: withOneWay(actor, signing) };
}

/** Most queues cannot tell two equal calls apart, and would make one of them. */
function equalCalls(steps: Step[]): Problem[] {
  const queued = steps.filter((step) => keepsOperations(step.actor) && !isScheduled(step));
  const byCall = groupBy(queued, ({ actor, to, value, data }) =>
    [actor.address, to, value, data].join(),
  );
  const repeated = [...byCall.values()].filter((equal) => equal.length > 1);
  return repeated.map(([first]) => ({
    why: `${authorityName((first as Step).actor)} would have to make the same call twice.`,
    next: IN_PARTS,
  }));
}

function exportProblems(steps: Step[]): Problem[] {
  if (steps.some(({ presigned }) => presigned)) {
    return [
      {
        why: 'A transaction that was signed elsewhere has to be sent first, and that cannot be exported.',
        next: 'Leave out --export.',
      },
    ];
  }
  const namesSigner = ({ data, payments }: Step): boolean =>
    hasAddress(data, ANY_SIGNER) ||
    payments.some(({ from, to }) => [from, to].includes(ANY_SIGNER));
  if (!steps.some(namesSigner)) return [];
  return [{ why: 'The calls depend on who sends them.', next: 'Name that account with --from.' }];
}

/**
 * Each step was simulated on its own. Those that go out together have to work one after the other
 * as well.
 */
async function inOrderProblems(at: Snapshot, plan: Plan, bundle: number[]): Promise<Problem[]> {
  const { steps, subject } = plan;
  // Creations at known addresses have been rehearsed together, with their nonces.
  if (steps.some(({ makes }) => makes)) return [];
  if (bundle.length === 1) return [];
  const earlier = stepsAt(steps, prerequisitesOf(steps, bundle));
  const waitsOnCall = earlier.some(({ to }) => to !== null);
  const sequence = [...earlier, ...stepsAt(steps, bundle)];
  if (waitsOnCall || sequence.length > trialsThatFit(3)) return [];
  const simulations = (await simulateUnlessTooLarge(at, sequence, { subject, guards: [] })) ?? [];
  const failures = simulations.filter(({ problem }) => problem);
  const [first] = failures;
  if (!first) return [];
  const why = sentence(
    `in a simulation of all the calls together, ${failures.length} would fail: ${first.problem}`,
  );
  return [{ why, next: IN_PARTS }];
}

/** Finds the actors that those at hand cannot make act. */
function checkReach(steps: Step[], signing: Signing): Omit<Findings, 'notes'> {
  const actors = steps
    .filter((step) => !isAnyonesStep(step) && !step.presigned)
    .map(({ actor }) => actor);
  const outOfReach = uniqueBy(
    actors.filter((actor) => !canAct(actor, signing)),
    ({ address }) => address,
  );
  const onlyListsCalls = signing.dryRun && !signing.exports && isForAnyone(signing);
  if (!onlyListsCalls) {
    return { problems: outOfReach.map((actor) => explainNoPath(actor, signing)), warnings: [] };
  }
  const warnings = outOfReach.map(
    (actor) =>
      `stuck-funds does not know how to make ${authorityName(actor)} act. Have it make the calls in order.`,
  );
  return { problems: [], warnings };
}

/** Whether a step shares a proposal, a Safe's batch or an exported file with other steps. */
function goesTogether(step: Step, signing: Signing): boolean {
  if (isVotedOn(step)) return true;
  if (isAnyonesStep(step)) return false;
  return step.actor.kind === 'safe' || signing.exports === true;
}

/** Undefined if no step would be left, or the other steps cannot do without the proposal's. */
function withoutProposal(drafted: Plan, bundle: number[], omission: Omission): Plan | undefined {
  const steps = withoutSteps(drafted.steps, bundle);
  if (!steps?.length) return undefined;
  return { ...drafted, steps, omissions: [...drafted.omissions, omission] };
}

/**
 * Checks each group of steps that go out together. What a key can do by itself does not wait for a
 * proposal that cannot be made: the result is then `drafted` without that proposal.
 */
async function checkBundles(
  at: Snapshot,
  plan: Plan,
  drafted: Plan,
  signing: Signing,
): Promise<Findings | { smallerPlan: Plan }> {
  const findings: Findings = { problems: [], warnings: [], notes: [] };
  for (const bundle of bundlesOf(plan.steps, (step) => goesTogether(step, signing))) {
    const bundled = stepsAt(plan.steps, bundle);
    const [first] = bundled as [Step];
    if (!goesTogether(first, signing)) continue;
    findings.problems.push(...(await inOrderProblems(at, plan, bundle)));
    if (!isVotedOn(first) || !isKnownToKeys(first.actor)) continue;

    const { problem, warning, note } = await checkProposal(at, plan, bundled, signing);
    if (problem && !signing.dryRun) {
      const what = `${count(bundled.length, 'call')} of ${authorityName(first.actor)}`;
      const smallerPlan = withoutProposal(drafted, bundle, { what, ...problem });
      if (smallerPlan) return { smallerPlan };
    }
    if (problem) findings.problems.push(problem);
    if (warning) findings.warnings.push(warning);
    if (note) findings.notes.push(note);
  }
  return findings;
}

/** A dry run lists what stands in the way of its calls. Any other run is refused. */
function refuseOrList(problems: Problem[], { dryRun, sender, exports }: Signing): Omission[] {
  const [first] = problems;
  if (first && !dryRun) {
    throw new StuckFundsError('nothing can be sent', { why: first.why, next: first.next ?? '' });
  }
  const what = sender && !exports ? `Sending it as ${checksum(sender)}` : 'Sending it';
  return problems.map((problem) => ({ what, ...problem }));
}

/** `planWithout` plans again, holding the lots that a queued call would pay. */
export async function prepareAdmins(
  at: Snapshot,
  drafted: Plan,
  signing: Signing,
  planWithout?: (waiting: WaitingRefunds[]) => Promise<Plan>,
): Promise<Plan> {
  const steps = await Promise.all(drafted.steps.map((step) => withChosenWay(at, step, signing)));
  const plan = await withGuard(at, { ...drafted, steps }, signing);

  const takers = takingSteps(drafted).map(({ actor }) => actor);
  const rivals = await findRivals(at, plan, takers);
  if (planWithout && rivals.waiting.length > 0) {
    const replanned = await planWithout(rivals.waiting);
    if (replanned.steps.length > 0) return prepareAdmins(at, replanned, signing);
  }
  const withFewerContracts =
    withoutContested(drafted, rivals.problems) ?? withinOneProposal(plan, drafted);
  if (withFewerContracts) return prepareAdmins(at, withFewerContracts, signing);

  const bundles = await checkBundles(at, plan, drafted, signing);
  if ('smallerPlan' in bundles) return prepareAdmins(at, bundles.smallerPlan, signing);

  const reach = checkReach(steps, signing);
  const problems = [
    ...equalCalls(steps),
    ...(signing.exports ? exportProblems(steps) : []),
    ...rivals.problems.map(({ why, next }) => ({ why, next })),
    ...reach.problems,
    ...bundles.problems,
  ];
  const leftToOthers = steps.filter(({ actor }) => signing.exports || actsLater(actor, signing));
  return {
    ...plan,
    admins: undefined,
    omissions: [...plan.omissions, ...refuseOrList(problems, signing)],
    warnings: [
      ...plan.warnings,
      ...rivals.warnings,
      ...cautionsOf(leftToOthers),
      ...reach.warnings,
      ...bundles.warnings,
    ],
    notes: [...(plan.notes ?? []), ...bundles.notes],
  };
}
