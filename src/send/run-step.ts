import { getBlock } from '../chain/chain';
import type { CallRequest } from '../chain/simulate/estimate-gas';
import { StuckFundsError } from '../model/errors';
import type { StepResult } from '../model/plan';
import type { Step } from '../model/step';
import { zip } from '../model/utils/collections';
import { describeSeconds } from '../model/utils/text';
import { asOneStep } from '../plan/through-admins/bundles';
import { explainNoPath } from '../plan/through-admins/call-path';
import { isAnyonesStep } from '../plan/through-admins/prepare-admins';
import { isDeployedFirst } from '../plan/through-admins/signers-part';
import { deliversAll } from './arrivals';
import { recheckSteps, simulationProblem } from './recovery/recheck-step';
import { pinAfterResults } from './recovery/reorg';
import { callJob, type Readiness, type Run } from './run';
import { runTask } from './run-task';
import { signingOf } from './session';
import { NOT_READY, runOperation } from './through-admins/run-operation';
import { runPresigned } from './transactions/presigned';
import { requireSigner } from './transactions/transaction';

function directCall(run: Run, step: Step): CallRequest {
  const { address } = requireSigner(run);
  if (step.actor.address === address || isAnyonesStep(step)) return step;
  throw new StuckFundsError(
    'the signer cannot make this step',
    explainNoPath(step.actor, signingOf(run)),
  );
}

/**
 * A result if a step that had to be announced must still wait. `announced` is the result of the
 * step that announces it.
 */
export async function awaitAnnouncement(
  run: Run,
  step: Step,
  announced: StepResult,
): Promise<StepResult | undefined> {
  const { wait = 0 } = step;
  if (announced.status !== 'done') {
    if (run.exportFile) return undefined;
    return {
      status: 'waiting',
      note: `It can be made ${describeSeconds(wait)} after it is announced.`,
    };
  }
  const at = await pinAfterResults(run);
  const block = announced.block === undefined ? null : await getBlock(at, announced.block);
  const readyAt = block ? Number(block.timestamp) + wait : undefined;
  if (readyAt !== undefined && readyAt <= at.timestamp) return undefined;
  const problem = await simulationProblem(at, run.journal.viewFor(step.part).plan, [step]);
  return problem ? { status: 'waiting', readyAt } : undefined;
}

/**
 * Before they are written, the calls are simulated once more as the account that will make them.
 */
async function exportSteps(
  run: Run,
  bundle: number[],
  steps: Step[],
  readiness: Readiness,
): Promise<StepResult> {
  if (readiness === 'waiting') return NOT_READY;
  if (readiness === 'ready' && !steps[0]?.entries) {
    const settled = await recheckSteps(run, await pinAfterResults(run), steps);
    if (settled) return settled;
  }
  for (const index of bundle) run.inFiles.set(index, 'export');
  return { status: 'exported' };
}

async function runTogether(
  run: Run,
  bundle: number[],
  steps: Step[],
  readiness: Readiness,
): Promise<StepResult> {
  const step = asOneStep(steps);
  const task = { step: bundle[0] as number, phase: 'call' };
  if (step.presigned) {
    return readiness === 'ready' ? runPresigned(run, step, step.presigned) : NOT_READY;
  }
  const { journal, exportFile } = run;
  const isInFlight = journal.taskInFlight(task.step) !== undefined;
  if (exportFile && !isInFlight && !isDeployedFirst(journal.plan.steps, task.step)) {
    return exportSteps(run, bundle, steps, readiness);
  }
  if (step.actor.kind !== 'key') return runOperation(run, bundle, steps, readiness);
  if (readiness !== 'ready') return NOT_READY;
  const job = callJob(run, task, steps, () => directCall(run, step));
  return runTask(run, job);
}

/** Each step's part of the result of one transaction. */
export function sharesOf(result: StepResult, steps: Step[]): StepResult[] {
  const unassigned = [...(result.arrived ?? [])];
  return steps.map(({ payments }, place) => {
    const isFirst = place === 0;
    const arrived = result.arrived && unassigned.splice(0, payments.length);
    const share = { ...result, arrived, note: isFirst ? result.note : undefined };
    if (result.status !== 'partial' || !arrived) return share;
    // A result can be partial though every payment arrived, as when a call took too much. The first
    // step has the note that says why, so that step stays partial.
    if (isFirst && deliversAll(asOneStep(steps).payments, result.arrived ?? [])) return share;
    if (deliversAll(payments, arrived)) return { ...share, status: 'done' };
    return { ...share, status: arrived.some((amount) => amount > 0n) ? 'partial' : 'failed' };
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
  const journalled = journal.stateOf({ step: bundle[0] as number, phase: 'bundle' }).result;
  if (journalled) {
    for (const [step, share] of zip(bundle, results)) {
      journal.append({ type: 'result', step, phase: 'call', result: share });
    }
  }
  return results;
}
