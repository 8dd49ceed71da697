// What has to hold before a proposal is made. A vote takes days, so none of it is left to be found
// out afterwards.

import { actionsFor, governorOf } from '../../authority/ask-admin';
import { hasActions, proposeCall, unusedText } from '../../authority/kinds/governor';
import { isLive, readProposals } from '../../authority/kinds/proposals';
import type { Snapshot } from '../../chain/chain';
import { estimateGas, GAS_CAP } from '../../chain/simulate/estimate-gas';
import { type Address, checksum } from '../../model/address';
import { authorityName, type Governor } from '../../model/authority';
import type { Omission, Plan } from '../../model/plan';
import type { Step } from '../../model/step';
import { count } from '../../model/utils/text';
import type { Signing } from '../draft';
import { bundlesOf, stepsAt } from './bundles';
import { withOneWay } from './call-path';
import { amountsByLot, GAS_PER_GUARDED_LOT, MAX_GUARDED_LOTS, operationCalls } from './guard-calls';
import { describeProposal } from './proposal-text';

/** What a Governor and its timelock add to each action, and to the whole. */
const GAS_PER_ACTION = 40_000;
const GAS_PER_PROPOSAL = 1_000_000;

/** Why these steps do not fit one proposal. */
export function whyTooLarge(plan: Plan, steps: Step[]): string | undefined {
  const governor = steps[0] && governorOf(steps[0].actor);
  if (!governor) return undefined;
  const actions = operationCalls(plan, steps).length;
  const maxActions = governor.maxActions ?? Number.POSITIVE_INFINITY;
  if (actions > maxActions) {
    return `${authorityName(governor)} takes ${count(maxActions, 'action')} in a proposal, and this has ${actions}.`;
  }
  const endsWithGuard = actions > steps.length;
  const guardedLots = endsWithGuard
    ? Math.min(amountsByLot(plan, steps).size, MAX_GUARDED_LOTS)
    : 0;
  const base = GAS_PER_PROPOSAL + guardedLots * GAS_PER_GUARDED_LOT;
  const gas = steps.reduce((total, step) => total + step.gas + GAS_PER_ACTION, base);
  if (gas <= GAS_CAP) return undefined;
  return `${count(actions, 'action')} need more gas than one transaction may use.`;
}

export function whyNoProposalFits(plan: Plan, signing: Signing): string | undefined {
  const chosen = plan.steps.map((step) => ({ ...step, actor: withOneWay(step.actor, signing) }));
  const bundles = bundlesOf(chosen).map((bundle) => stepsAt(chosen, bundle));
  return bundles.map((steps) => whyTooLarge(plan, steps)).find(Boolean);
}

/** Why this account cannot make the proposal now. */
export async function whyCannotPropose(
  at: Snapshot,
  plan: Plan,
  steps: Step[],
  proposer: Address,
): Promise<string | undefined> {
  const [{ actor }] = steps as [Step];
  const governor = governorOf(actor) as Governor;
  const actions = actionsFor(actor, operationCalls(plan, steps));
  const text = await unusedText(at, governor, actions, describeProposal(plan, steps));
  const call = proposeCall(governor, actions, text);
  const gas = await estimateGas(at, proposer, call);
  if (typeof gas !== 'number') return gas.problem;
  return gas > GAS_CAP ? 'it needs more gas than one transaction may use' : undefined;
}

export interface ProposalCheck {
  problem?: Omit<Omission, 'what'> | undefined;
  warning?: string | undefined;
  note?: string | undefined;
}

export async function checkProposal(
  at: Snapshot,
  plan: Plan,
  steps: Step[],
  signing: Signing,
): Promise<ProposalCheck> {
  const [{ actor }] = steps as [Step];
  const governor = governorOf(actor) as Governor;
  const tooLarge = whyTooLarge(plan, steps);
  if (tooLarge) {
    const next = 'Make several proposals, each with its own --token or --tx.';
    return { problem: { why: tooLarge, next } };
  }

  const actions = actionsFor(actor, operationCalls(plan, steps));
  const { proposals } = await readProposals(at, governor, plan.block);
  const twin = proposals.find(
    (proposal) => isLive(proposal.state) && hasActions(proposal, actions),
  );
  if (twin) return { note: `Proposal ${twin.id} has these calls already, so no other is made.` };

  const { sender, exports } = signing;
  const whatIsLeft = governor.timelock ? 'queue and execute' : 'execute';
  const note = `One proposal to ${authorityName(governor)} carries ${count(steps.length, 'call')}. Once the vote has passed, anyone can ${whatIsLeft} it.`;
  if (!sender) return { note };
  const refusal = await whyCannotPropose(at, plan, steps, sender);
  if (!refusal) return { note };

  const why = `${checksum(sender)} cannot propose to ${authorityName(governor)}: in a simulation, ${refusal}.`;
  if (exports) return { warning: why, note };
  const next =
    'Sign as an account with enough votes, or write the proposal to a file with --export.';
  return { problem: { why, next } };
}
