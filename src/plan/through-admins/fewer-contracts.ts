// In a plan for several contracts, one that cannot be served now is left out, and stops no other.
// Pure.
import type { Omission, Plan, PlanPart } from '../../model/plan';
import { unique } from '../../model/utils/collections';
import { contractName } from '../fleet';
import { withoutSteps } from '../step-order';
import { bundlesOf, stepsAt } from './bundles';
import { whyTooLarge } from './check-proposal';
import type { Rivals } from './rival-calls';

/** Undefined if no other contract would be left. The part keeps its place, with no steps. */
function withoutContract(
  plan: Plan,
  part: number,
  reason: Omit<Omission, 'what'>,
): Plan | undefined {
  const leftOut = [...plan.steps.keys()].filter((place) => plan.steps[place]?.part === part);
  const steps = withoutSteps(plan.steps, leftOut);
  if (leftOut.length === 0 || !steps?.length) return undefined;
  const omission = { what: contractName(plan.parts?.[part] as PlanPart), ...reason };
  return { ...plan, steps, omissions: [...plan.omissions, omission] };
}

/** Without the first contract whose funds a waiting call may pay. */
export function withoutContested(plan: Plan, problems: Rivals['problems']): Plan | undefined {
  for (const { part, why, next } of problems) {
    if (part !== undefined) return withoutContract(plan, part, { why, next });
  }
  return undefined;
}

/**
 * Without the last contract of a proposal that is too large. `chosen` is the plan with one way for
 * each admin to act.
 */
export function withinOneProposal(chosen: Plan, plan: Plan): Plan | undefined {
  if (!plan.parts) return undefined;
  for (const bundle of bundlesOf(chosen.steps)) {
    const steps = stepsAt(chosen.steps, bundle);
    const parts = unique(steps.flatMap(({ part }) => part ?? []));
    if (parts.length < 2) continue;
    const why = whyTooLarge(chosen, steps);
    if (!why) continue;
    const next = 'Make a proposal of its own for it.';
    return withoutContract(plan, parts.at(-1) as number, { why, next });
  }
  return undefined;
}
