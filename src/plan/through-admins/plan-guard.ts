// Whether a plan's batches and proposals can end with the guard, and what the guard says as the
// plan is made.

import { throughWrappers } from '../../authority/ask-admin';
import { multiSendsOf } from '../../authority/multi-send';
import { usableMultiSends } from '../../authority/safe-contents';
import type { Snapshot } from '../../chain/chain';
import { guardAddress, guardState, readTotals } from '../../chain/contracts/refund-guard';
import { type Address, ANY_SIGNER, checksum } from '../../model/address';
import { accountsOf, authoritiesIn, authorityName, type Safe } from '../../model/authority';
import { StuckFundsError } from '../../model/errors';
import { type Plan, takingSteps } from '../../model/plan';
import type { Step } from '../../model/step';
import { isPresent, unique, uniqueBy, zip } from '../../model/utils/collections';
import type { Signing } from '../draft';
import { bundlesOf, callOf, isVotedOn, stepsAt } from './bundles';
import { safeRoute } from './call-path';
import { whyTooLarge } from './check-proposal';
import { amountsByLot } from './guard-calls';

const safesOf = ({ actor }: Step): Safe[] =>
  authoritiesIn(actor).filter((account) => account.kind === 'safe');

/**
 * The accounts that may make the step, or put it in a queue, in one transaction with other calls.
 */
const callersOf = (step: Step): Address[] =>
  isVotedOn(step) ? [step.actor.address] : safesOf(step).map(({ address }) => address);

/** The Safe whose owners get the step in a file, or in their queue. */
function safeHandedTo(step: Step, signing: Signing): Safe | undefined {
  return safesOf(step).find((safe) => {
    if (signing.exports) return true;
    const route = safeRoute(safe, signing);
    return route !== undefined && route !== 'alone';
  });
}

async function readGuard(at: Snapshot, plan: Plan, taking: Step[]): Promise<Plan['guard']> {
  const callers = unique(taking.flatMap(callersOf));
  if (callers.length === 0) return undefined;
  const state = await guardState(at);
  if (state === 'unavailable') return undefined;
  if (state === 'deployable') return { isDeployed: false, callers, totals: [] };
  const lots = [...amountsByLot(plan, taking).keys()];
  const asked = callers.flatMap((caller) => lots.map((lot) => ({ caller, lot })));
  const totals = zip(asked, await readTotals(at, asked)).map(([query, total]) => {
    if (total !== null) return { ...query, total };
    throw new StuckFundsError(`the guard at ${checksum(guardAddress())} could not be read`, {
      next: 'Try again.',
    });
  });
  return { isDeployed: true, callers, totals: totals.filter(({ total }) => total > 0n) };
}

/**
 * Whether the caller has put these steps, or others for their lots, in a queue since the plan was
 * made.
 */
export async function hasGuardMoved(
  at: Snapshot,
  plan: Plan,
  caller: Address,
  steps: Step[],
): Promise<boolean> {
  const { callers = [], totals = [] } = plan.guard ?? {};
  const [first] = amountsByLot(plan, steps);
  if (!first || !callers.includes(caller)) return false;
  const [lot, amount] = first;
  const totalAtPlan =
    totals.find((entry) => entry.caller === caller && entry.lot === lot)?.total ?? 0n;
  const [totalNow] = await readTotals(at, [{ caller, lot }]);
  return (totalNow ?? totalAtPlan) >= totalAtPlan + amount;
}

/**
 * The guard, less the callers whose proposal has no room for its call. Such a proposal is still
 * made, unguarded.
 */
function withoutFullProposals(plan: Plan): Plan['guard'] {
  const { guard, steps } = plan;
  if (!guard) return undefined;
  const proposals = bundlesOf(steps).map((bundle) => stepsAt(steps, bundle));
  const fullCallers = proposals
    .filter((proposal) => whyTooLarge(plan, proposal))
    .map(([first]) => first?.actor.address);
  return { ...guard, callers: guard.callers.filter((caller) => !fullCallers.includes(caller)) };
}

/**
 * For a step that neither a Safe nor a proposal makes. It needs no guard if it is sent from here,
 * since it is checked again just before, or if it is exported for one key, which has a nonce.
 */
function whySingleCallUnguarded({ actor }: Step, signing: Signing): string | undefined {
  if (!signing.exports) return undefined;
  const sender = throughWrappers(actor);
  if (sender.kind !== 'key') return `${authorityName(actor)} takes one call at a time`;
  return sender.address === ANY_SIGNER ? 'anyone may send its calls' : undefined;
}

/** Undefined if the step is guarded, or needs no guard. */
async function whyUnguarded(
  at: Snapshot,
  { guard }: Plan,
  step: Step,
  signing: Signing,
): Promise<string | undefined> {
  const noDeployer = 'this chain lacks the standard CREATE2 deployer';
  if (isVotedOn(step)) {
    if (!guard) return noDeployer;
    if (guard.callers.includes(step.actor.address)) return undefined;
    return 'the proposal has no room for another action';
  }
  const safe = safeHandedTo(step, signing);
  if (!safe) return whySingleCallUnguarded(step, signing);
  if (!guard) return noDeployer;
  if (signing.safeBatch) return undefined;
  const multiSends = await usableMultiSends(at, safe, callOf(step));
  return multiSends.length > 0 ? undefined : `${authorityName(safe)} cannot use MultiSend`;
}

/** The Transaction Builder sends any batch of several calls through MultiSend. */
async function builderWarnings(
  at: Snapshot,
  { steps }: Plan,
  { safeBatch }: Signing,
): Promise<string[]> {
  if (!safeBatch) return [];
  const step = steps.find(({ actor }) => actor.kind === 'safe');
  const safe = step && safesOf(step)[0];
  if (!step || !safe || (await multiSendsOf(at)).length === 0) return [];
  if ((await usableMultiSends(at, safe, callOf(step))).length > 0) return [];
  return [
    `The guard of ${authorityName(safe)} refuses MultiSend, and so will refuse this batch. Sign as an owner, without --safe-batch.`,
  ];
}

/** The plan with its guard, and a note or a warning that says whether it has one. */
export async function withGuard(at: Snapshot, drafted: Plan, signing: Signing): Promise<Plan> {
  const taking = takingSteps(drafted);
  const withEveryCaller = { ...drafted, guard: await readGuard(at, drafted, taking) };
  const plan = { ...withEveryCaller, guard: withoutFullProposals(withEveryCaller) };
  const oneOfEachWay = uniqueBy(taking, ({ actor }) => accountsOf(actor).join());
  const answers = await Promise.all(
    oneOfEachWay.map((step) => whyUnguarded(at, plan, step, signing)),
  );
  const reasons = unique(answers.filter(isPresent));
  const warnings = reasons.map(
    (reason) =>
      `Nothing on chain keeps this and another plan from both paying, since ${reason}. Have only one executed.`,
  );
  warnings.push(...(await builderWarnings(at, plan, signing)));
  const isGuarded =
    reasons.length === 0 && taking.some((step) => isVotedOn(step) || safeHandedTo(step, signing));
  const notes = [...(plan.notes ?? [])];
  if (isGuarded) {
    notes.push(
      `It ends with a call to the guard at ${checksum(guardAddress())}, so it pays only once.`,
    );
  }
  return { ...plan, warnings: [...plan.warnings, ...warnings], notes };
}
