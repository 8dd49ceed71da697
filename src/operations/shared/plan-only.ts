import { randomUUID } from 'node:crypto';
import { pin } from '../../chain/chain';
import type { Plan as Steps } from '../../model/plan';
import { planReport, unsentOutcome } from '../../report/plan-json';
import { journalsOf } from '../../send/journals';
import type { Plan, PlanOptions } from '../writes/types';
import type { Context } from './context';
import { planWrite, type Write } from './run-write';

// A plan that is handed out is plain data. Its steps are kept here, where a caller cannot alter
// them.
export const plans = new WeakMap<Plan, { steps: Steps; intent: string }>();

/** The first half of a write, for `send` to finish. */
export async function planOnly(
  context: Context,
  { from, safeBatch, safeService, exportFile: exports }: PlanOptions,
  write: Write<unknown>,
): Promise<Plan> {
  const chain = await context.chain();
  const sender = await context.optionalAddress(from, '--from');
  const journals = await journalsOf(chain, context.stateDir);
  const signing = {
    sender,
    safeBatch,
    safeService,
    exports,
    dryRun: !sender && !safeBatch && !exports,
  };
  const steps = await planWrite(write, { ...signing, at: await pin(chain), journals });
  const plan = { ...planReport(unsentOutcome(steps)), gaps: [...(steps.gaps ?? [])] };
  plans.set(plan, { steps, intent: `library ${randomUUID()}` });
  return plan;
}
