import { getBlock } from '../chain/chain';
import type { CallRequest } from '../chain/simulate/estimate-gas';
import { StuckFundsError } from '../model/errors';
import type { Step, StepResult } from '../model/plan';
import { zip } from '../model/utils/collections';
import { describeSeconds } from '../model/utils/text';
import { asOneStep } from '../plan/through-admins/bundles';
import { explainNoPath } from '../plan/through-admins/call-path';
import { isAnyonesStep } from '../plan/through-admins/prepare-admins';
import { isDeployedFirst } from '../plan/through-admins/signers-part';
import { delivers } from './arrivals';
import { recheckSteps, simulationProblem } from './recovery/recheck-step';
import { pinAfterResults } from './recovery/reorg';
import { callJob, type Readiness, type Run } from './run';
import { runTask } from './run-task';
import { signingOf } from './session';
import { NOT_READY, runOperation } from './through-admins/run-operation';
import { runPresigned } from './transactions/presigned';
import { requireSigner } from './transactions/transaction';

function ownTransaction(run: Run, step: Step): CallRequest {
  const { address } = requireSigner(run);
  if (step.actor.address === address || isAnyonesStep(step)) return step;
  throw new StuckFundsError('the signer cannot make this step', explainNoPath(step.actor, signingOf(run)));
}

/** A step that had to be announced waits for its time. `announced` is the result of the step that did so. */
export async function awaitAnnouncement(run: Run, step: Step, announced: StepResult): Promise<StepResult | undefined> {
  const { wait = 0 } = step;
  if (announced.status !== 'done')
    return run.exportFile
      ? undefined
      : { status: 'waiting', note: `It can be made ${describeSeconds(wait)} after it is announced.` };
  const at = await pinAfterResults(run);
  const block = announced.block === undefined ? null : await getBlock(at, announced.block);
  const readyAt = block ? Number(block.timestamp) + wait : undefined;
  const isDue =
    (readyAt ?? Number.POSITIVE_INFINITY) <= at.timestamp ||
    !(await simulationProblem(at, run.journal.viewFor(step.part).plan, [step]));
  return isDue ? undefined : { status: 'waiting', readyAt };
}

/** Before they are written, the calls are simulated once more as the account that will make them. */
async function exportSteps(run: Run, bundle: number[], steps: Step[], readiness: Readiness): Promise<StepResult> {
  if (readiness === 'waiting') return NOT_READY;
  const isChecked = readiness === 'ready' && !steps[0]?.entries;
  const settled = isChecked ? await recheckSteps(run, await pinAfterResults(run), steps) : undefined;
  if (settled) return settled;
  for (const index of bundle) run.inFiles.set(index, 'export');
  return { status: 'exported' };
}

function runTogether(run: Run, bundle: number[], steps: Step[], readiness: Readiness): Promise<StepResult> {
  const [step, task] = [asOneStep(steps), { step: bundle[0] as number, phase: 'call' }];
  if (step.presigned)
    return readiness === 'ready' ? runPresigned(run, step, step.presigned) : Promise.resolve(NOT_READY);
  const isSigned = run.journal.tasksOf(task.step).some(({ attempts, result }) => attempts.length > 0 && !result);
  if (run.exportFile && !isSigned && !isDeployedFirst(run.journal.plan.steps, task.step))
    return exportSteps(run, bundle, steps, readiness);
  if (step.actor.kind !== 'key') return runOperation(run, bundle, steps, readiness);
  if (readiness !== 'ready') return Promise.resolve(NOT_READY);
  return runTask(
    run,
    callJob(run, task, steps, () => ownTransaction(run, step)),
  );
}

/** Each step's part of the result of one transaction. */
export function sharesOf(result: StepResult, steps: Step[]): StepResult[] {
  const rest = [...(result.arrived ?? [])];
  return steps.map(({ payments }, place) => {
    const arrived = result.arrived && rest.splice(0, payments.length);
    const own = { ...result, arrived, note: place === 0 ? result.note : undefined };
    if (result.status !== 'partial' || !arrived) return own;
    const isPaid = zip(payments, arrived).every((pair) => delivers(...pair));
    // With every payment made, what is amiss is in the note, which the first step bears.
    if (place === 0 && zip(asOneStep(steps).payments, result.arrived ?? []).every((pair) => delivers(...pair)))
      return own;
    return { ...own, status: isPaid ? 'done' : arrived.some((amount) => amount > 0n) ? 'partial' : 'failed' };
  });
}

/** Runs steps whose stand-in addresses have been filled in: one, or those of one proposal. */
export async function runBundle(
  run: Run,
  bundle: number[],
  steps: Step[],
  readiness: Readiness,
): Promise<StepResult[]> {
  const result = await runTogether(run, bundle, steps, readiness);
  if (bundle.length === 1) return [result];
  const { journal } = run;
  const results = sharesOf(result, steps);
  if (journal.stateOf({ step: bundle[0] as number, phase: 'bundle' }).result)
    for (const [step, own] of zip(bundle, results))
      journal.append({ type: 'result', step, phase: 'call', result: own });
  return results;
}
