// Whether a plan's batches and proposals can end with the guard, and what the guard says as the plan is made.

import { governorOf, throughWrappers } from '../../authority/ask-admin';
import { multiSendsOf } from '../../authority/multi-send';
import { usableMultiSends } from '../../authority/safe-contents';
import type { Snapshot } from '../../chain/chain';
import { guardAddress, guardState, readTotals } from '../../chain/contracts/refund-guard';
import { type Address, ANY_SIGNER, checksum } from '../../model/address';
import { accountsOf, chainOf, nameOf, type Safe } from '../../model/authority';
import { StuckFundsError } from '../../model/errors';
import { type Plan, type Step, takingSteps } from '../../model/plan';
import { isPresent, unique, uniqueBy, zip } from '../../model/utils/collections';
import type { Signing } from '../draft';
import { bundlesOf, callOf, isVotedOn } from './bundles';
import { safeRoute } from './call-path';
import { whyTooLarge } from './check-proposal';
import { amountsByLot } from './guard-calls';

const safesOf = ({ actor }: Step): Safe[] => chainOf(actor).filter((account) => account.kind === 'safe');

/** The accounts that may make the step, or put it in a queue, in one transaction with other calls. */
const callersOf = (step: Step): Address[] =>
  isVotedOn(step) ? [step.actor.address] : safesOf(step).map(({ address }) => address);

/** The Safe whose owners get the step in a file, or in their queue. */
function safeHandedTo(step: Step, signing: Signing): Safe | undefined {
  return safesOf(step).find((safe) => signing.exports || !['alone', undefined].includes(safeRoute(safe, signing)));
}

async function readGuard(at: Snapshot, plan: Plan, taking: Step[]): Promise<Plan['guard']> {
  const callers = unique(taking.flatMap(callersOf));
  const state = callers.length > 0 ? await guardState(at) : 'unavailable';
  if (state === 'unavailable') return undefined;
  if (state === 'deployable') return { isDeployed: false, callers, totals: [] };
  const lots = [...amountsByLot(plan, taking).keys()];
  const asked = callers.flatMap((caller) => lots.map((lot) => ({ caller, lot })));
  const totals = zip(asked, await readTotals(at, asked)).map(([each, total]) => {
    if (total !== null) return { ...each, total };
    throw new StuckFundsError(`the guard at ${checksum(guardAddress())} could not be read`, { next: 'Try again.' });
  });
  return { isDeployed: true, callers, totals: totals.filter(({ total }) => total > 0n) };
}

/** Whether the caller has put these steps, or others for their lots, in a queue since the plan was made. */
export async function hasGuardMoved(at: Snapshot, plan: Plan, caller: Address, steps: Step[]): Promise<boolean> {
  const { callers = [], totals = [] } = plan.guard ?? {};
  const [lot] = amountsByLot(plan, steps).keys();
  if (!lot || !callers.includes(caller)) return false;
  const seen = totals.find((each) => each.caller === caller && each.lot === lot)?.total ?? 0n;
  const [total] = await readTotals(at, [{ caller, lot }]);
  return (total ?? seen) >= seen + (amountsByLot(plan, steps).get(lot) as bigint);
}

/** A proposal that is full without the guard is still made. */
function withoutFullProposals(plan: Plan): Plan['guard'] {
  const { guard, steps } = plan;
  const proposals = bundlesOf(steps).map((bundle) => bundle.map((index) => steps[index] as Step));
  const full = proposals.filter((own) => whyTooLarge(plan, own)).map(([first]) => first?.actor.address);
  return guard && { ...guard, callers: guard.callers.filter((caller) => !full.includes(caller)) };
}

/** Undefined if the step is guarded, or needs no guard, since it is checked here just before it is sent. */
async function whyUnguarded(at: Snapshot, { guard }: Plan, step: Step, signing: Signing): Promise<string | undefined> {
  const governor = governorOf(step.actor);
  const safe = governor ? undefined : safeHandedTo(step, signing);
  if (!governor && !safe) {
    const sender = throughWrappers(step.actor);
    const hasNonce = sender.kind === 'key' && sender.address !== ANY_SIGNER;
    if (!signing.exports || hasNonce) return undefined;
    return sender.kind === 'key' ? 'anyone may send its calls' : `${nameOf(step.actor)} takes one call at a time`;
  }
  if (!guard) return 'this chain lacks the standard CREATE2 deployer';
  if (governor)
    return guard.callers.includes(step.actor.address) ? undefined : 'the proposal has no room for another action';
  if (signing.safeBatch || (await usableMultiSends(at, safe as Safe, callOf(step))).length > 0) return undefined;
  return `${nameOf(safe as Safe)} cannot use MultiSend`;
}

/** The Transaction Builder sends any batch of several calls through MultiSend. */
async function builderWarnings(at: Snapshot, { steps }: Plan, { safeBatch }: Signing): Promise<string[]> {
  const step = safeBatch ? steps.find(({ actor }) => actor.kind === 'safe') : undefined;
  const [safe] = step ? safesOf(step) : [];
  if (!step || !safe || (await multiSendsOf(at)).length === 0) return [];
  if ((await usableMultiSends(at, safe, callOf(step))).length > 0) return [];
  return [
    `The guard of ${nameOf(safe)} refuses MultiSend, and so will refuse this batch. Sign as an owner, without --safe-batch.`,
  ];
}

/** The plan with its guard, and a note or a warning that says whether it has one. */
export async function withGuard(at: Snapshot, drafted: Plan, signing: Signing): Promise<Plan> {
  const taking = takingSteps(drafted);
  const read = { ...drafted, guard: await readGuard(at, drafted, taking) };
  const plan = { ...read, guard: withoutFullProposals(read) };
  const reasons = unique(
    (
      await Promise.all(
        uniqueBy(taking, ({ actor }) => accountsOf(actor).join()).map((step) => whyUnguarded(at, plan, step, signing)),
      )
    ).filter(isPresent),
  );
  const warnings = reasons.map(
    (reason) =>
      `Nothing on chain keeps this and another plan from both paying, since ${reason}. Have only one executed.`,
  );
  warnings.push(...(await builderWarnings(at, plan, signing)));
  const isGuarded = reasons.length === 0 && taking.some((step) => isVotedOn(step) || safeHandedTo(step, signing));
  const note = `It ends with a call to the guard at ${checksum(guardAddress())}, so it pays only once.`;
  return {
    ...plan,
    warnings: [...plan.warnings, ...warnings],
    notes: [...(plan.notes ?? []), ...(isGuarded ? [note] : [])],
  };
}
