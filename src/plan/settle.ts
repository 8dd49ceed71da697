import type { Snapshot } from '../chain/chain';
import { zip } from '../model/collections';
import { StuckFundsError } from '../model/errors';
import type { Plan } from '../model/plan';
import { sentence } from '../model/text';
import { rehearse, rehearsed } from './rehearse';

/** Simulates a plan that must work as a whole, and refuses it otherwise. */
export async function settle(at: Snapshot, plan: Plan, next = 'Nothing was sent.'): Promise<Plan> {
  if (plan.steps.length === 0) return plan;
  const steps = zip(plan.steps, await rehearse(at, plan.steps, plan)).map(([step, rehearsal]) => {
    if (!rehearsal.problem) return rehearsed(step, rehearsal);
    throw new StuckFundsError(`this would fail: ${step.description}`, {
      why: sentence(`in a simulation, ${rehearsal.problem}`),
      next,
    });
  });
  return { ...plan, steps };
}
