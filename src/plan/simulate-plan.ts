import type { Snapshot } from '../chain/chain';
import { StuckFundsError } from '../model/errors';
import type { Plan } from '../model/plan';
import { zip } from '../model/utils/collections';
import { sentence } from '../model/utils/text';
import { asSimulated, simulateSteps } from './simulate-steps';

/** Simulates a plan that must work as a whole, and refuses it otherwise. */
export async function simulatePlan(
  at: Snapshot,
  plan: Plan,
  next = 'Nothing was sent.',
): Promise<Plan> {
  if (plan.steps.length === 0) return plan;
  const simulations = await simulateSteps(at, plan.steps, plan);
  const steps = zip(plan.steps, simulations).map(([step, simulation]) => {
    if (!simulation.problem) return asSimulated(step, simulation);
    throw new StuckFundsError(`this would fail: ${step.description}`, {
      why: sentence(`in a simulation, ${simulation.problem}`),
      next,
    });
  });
  return { ...plan, steps };
}
