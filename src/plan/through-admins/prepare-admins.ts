// The last part of every plan: how each admin will be made to act, and whether that can work.

import { keepsOperations } from '../../authority/ask-admin';
import { authorityFor } from '../../authority/resolve-authority';
import type { WaitingRefunds } from '../../books/facts';
import type { Snapshot } from '../../chain/chain';
import { trialsThatFit } from '../../chain/simulate/probe';
import { ANY_SIGNER, checksum, hasAddress } from '../../model/address';
import { nameOf } from '../../model/authority';
import { StuckFundsError } from '../../model/errors';
import { type Omission, type Plan, takingSteps } from '../../model/plan';
import type { Step } from '../../model/step';
import { groupBy, uniqueBy } from '../../model/utils/collections';
import { count, sentence } from '../../model/utils/text';
import type { Signing } from '../draft';
import { simulateUnlessTooLarge } from '../simulate-steps';
import { withoutSteps } from '../step-order';
import { bundlesOf, callOf, isVotedOn, prerequisitesOf } from './bundles';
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

/**
 * Anyone may create a contract or call a distributor, so a plan made without a key takes whoever
 * signs.
 */
export const isAnyonesStep = ({ to, nonce, entries, actor }: Step): boolean =>
  (to === null && nonce === undefined) || entries !== undefined || actor.address === ANY_SIGNER;

async function withChosenWay(at: Snapshot, step: Step, signing: Signing): Promise<Step> {
  if (step.actor.kind === 'key') return step;
  const actor = await authorityFor(
    at,
    step.actor,
    callOf(step),
    signing.sender ? [signing.sender] : [],
  );
  return { ...step, actor: withOneWay(actor, signing) };
}

/** Most queues cannot tell two equal calls apart, and would make one of them. */
function equalCalls(steps: Step[]): Problem[] {
  const queued = steps.filter((step) => keepsOperations(step.actor) && !isScheduled(step));
  const alike = [
    ...groupBy(queued, ({ actor, to, value, data }) =>
      [actor.address, to, value, data].join(),
    ).values(),
  ];
  return alike
    .filter((equal) => equal.length > 1)
    .map(([first]) => ({
      why: `${nameOf((first as Step).actor)} would have to make the same call twice.`,
      next: 'Do it in parts, with --token or --tx.',
    }));
}

function exportProblems({ steps }: Plan): Problem[] {
  if (steps.some(({ presigned }) => presigned))
    return [
      {
        why: 'A transaction that was signed elsewhere has to be sent first, and that cannot be exported.',
        next: 'Leave out --export.',
      },
    ];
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
  const earlier = prerequisitesOf(steps, bundle).map((index) => steps[index] as Step);
  const sequence = [...earlier, ...bundle.map((index) => steps[index] as Step)];
  // Creations at known addresses have been rehearsed together, with their nonces.
  if (steps.some(({ makes }) => makes)) return [];
  if (
    bundle.length === 1 ||
    earlier.some(({ to }) => to !== null) ||
    sequence.length > trialsThatFit(3)
  )
    return [];
  const simulations = (await simulateUnlessTooLarge(at, sequence, { subject, guards: [] })) ?? [];
  const failures = simulations.filter(({ problem }) => problem);
  const [first] = failures;
  if (!first) return [];
  const why = sentence(
    `in a simulation of all the calls together, ${failures.length} would fail: ${first.problem}`,
  );
  return [{ why, next: 'Do it in parts, with --token or --tx.' }];
}

/**
 * A dry run lists its calls whatever stands in the way, and says what does. Any other run is
 * refused. `planWithout` plans again, holding the lots that a queued call would pay.
 */
export async function prepareAdmins(
  at: Snapshot,
  drafted: Plan,
  signing: Signing,
  planWithout?: (waiting: WaitingRefunds[]) => Promise<Plan>,
): Promise<Plan> {
  const steps = await Promise.all(drafted.steps.map((step) => withChosenWay(at, step, signing)));
  const guarded = await withGuard(at, { ...drafted, steps }, signing);
  const plan = { ...guarded, notes: guarded.notes ?? [] };
  const problems: Problem[] = [
    ...equalCalls(steps),
    ...(signing.exports ? exportProblems(plan) : []),
  ];

  const takers = takingSteps(drafted).map(({ actor }) => actor);
  const rivals = await findRivals(at, plan, takers);
  if (planWithout && rivals.waiting.length > 0) {
    const replanned = await planWithout(rivals.waiting);
    if (replanned.steps.length > 0) return prepareAdmins(at, replanned, signing);
  }
  const fewer = withoutContested(drafted, rivals.problems) ?? withinOneProposal(guarded, drafted);
  if (fewer) return prepareAdmins(at, fewer, signing);
  problems.push(...rivals.problems.map(({ why, next }) => ({ why, next })));
  const isLeftToOthers = ({ actor }: Step): boolean =>
    signing.exports === true || actsLater(actor, signing);
  plan.warnings.push(...rivals.warnings, ...cautionsOf(steps.filter(isLeftToOthers)));

  const actors = steps
    .filter((step) => !isAnyonesStep(step) && !step.presigned)
    .map(({ actor }) => actor);
  const outOfReach = actors.filter((actor) => !canAct(actor, signing));
  for (const actor of uniqueBy(outOfReach, ({ address }) => address)) {
    if (signing.dryRun && !signing.exports && isForAnyone(signing))
      plan.warnings.push(
        `stuck-funds does not know how to make ${nameOf(actor)} act. Have it make the calls in order.`,
      );
    else problems.push(explainNoPath(actor, signing));
  }

  const goesTogether = (step: Step): boolean =>
    isVotedOn(step) ||
    (!isAnyonesStep(step) && (step.actor.kind === 'safe' || signing.exports === true));
  for (const bundle of bundlesOf(steps, goesTogether)) {
    const bundled = bundle.map((index) => steps[index] as Step);
    const [first] = bundled as [Step];
    if (!goesTogether(first)) continue;
    problems.push(...(await inOrderProblems(at, plan, bundle)));
    if (!isVotedOn(first) || !isKnownToKeys(first.actor)) continue;
    const { problem, warning, note } = await checkProposal(at, plan, bundled, signing);
    // What a key can do by itself does not wait for a proposal that cannot be made.
    if (problem && !signing.dryRun) {
      const remaining = withoutSteps(drafted.steps, bundle) ?? [];
      if (remaining.length > 0) {
        const omission = {
          what: `${count(bundled.length, 'call')} of ${nameOf(first.actor)}`,
          ...problem,
        };
        const omissions = [...drafted.omissions, omission];
        return prepareAdmins(at, { ...drafted, steps: remaining, omissions }, signing);
      }
    }
    if (problem) problems.push(problem);
    if (warning) plan.warnings.push(warning);
    if (note) plan.notes.push(note);
  }

  const [firstProblem] = problems;
  if (firstProblem && !signing.dryRun)
    throw new StuckFundsError('nothing can be sent', {
      why: firstProblem.why,
      next: firstProblem.next ?? '',
    });
  const what =
    signing.sender && !signing.exports ? `Sending it as ${checksum(signing.sender)}` : 'Sending it';
  const obstacles = problems.map((problem) => ({ what, ...problem }));
  return { ...plan, admins: undefined, omissions: [...plan.omissions, ...obstacles] };
}
