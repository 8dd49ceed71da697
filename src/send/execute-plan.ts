import { resolve } from 'node:path';
import { getNonce } from '../chain/chain';
import { type Address, checksum } from '../model/address';
import { describeAmount } from '../model/asset';
import { StuckFundsError } from '../model/errors';
import { type Outcome, type Step, type StepResult, type StepStatus, statusOf } from '../model/plan';
import { unique, zip } from '../model/utils/collections';
import { addRecord } from '../store/deployments';
import { writeAtomically } from '../store/files';
import type { Journal } from '../store/journal';
import { movesFunds } from './admins/exported-batches';
import { safeBatchFile } from './admins/safe-batch';
import { writeTreeFile } from './distributor';
import { forwardShare } from './forward-share';
import { ChainMoved } from './recovery/lagging-node';
import { forgetReorged } from './recovery/reorg';
import { type Run, runStep } from './run-step';
import type { Session } from './session';
import { isKnown } from './wait-for-receipt';

const MAX_REORGS = 3;

const tidiesUp = ({ mustFinish, payments }: Step): boolean => mustFinish === true && payments.length === 0;

/** The journal's own account of each step, with nothing asked of the chain. */
export function resultsOf(journal: Journal): StepResult[] {
  return journal.plan.steps.map((_, step): StepResult => {
    const [call, schedule] = (['call', 'schedule'] as const).map((phase) => journal.stateOf({ step, phase }));
    const inFlight = [call, schedule]
      .map((state) => (state?.result ? undefined : state?.attempts.at(-1)))
      .find(Boolean);
    if (inFlight)
      return { status: 'planned', transaction: inFlight.hash, note: 'It is signed, and may have been sent.' };
    if (call?.result) return call.result;
    return schedule?.result?.status === 'done'
      ? { status: 'waiting', transaction: schedule.result.transaction }
      : { status: 'planned' };
  });
}

/** A step that has to be finished gets another try, once whatever it signed before is known to be spent. */
function isFinal({ journal }: Run, index: number, step: Step): StepResult | undefined {
  const task = { step: index, phase: 'call' as const };
  const { result } = journal.stateOf(task);
  if (result?.status !== 'failed' || !step.mustFinish) return result;
  journal.append({ type: result.transaction ? 'void' : 'unmined', ...task });
  return undefined;
}

/** It was signed before a reorg undid what it depends on, and lands all the same. */
async function isUnderWay({ chain, journal }: Run, step: number): Promise<boolean> {
  const { attempts } = journal.stateOf({ step, phase: 'call' });
  const [first] = attempts;
  if (!first || !(await isKnown(chain, attempts))) return false;
  return (await getNonce(chain, first.from, 'latest')) >= first.nonce;
}

async function runSteps(run: Run): Promise<StepResult[]> {
  const { chain, journal, stateDir } = run;
  const results: StepResult[] = [];
  for (const index of journal.plan.steps.keys()) {
    const { steps } = journal.plan;
    const planned = steps[index] as Step;
    const needs = planned.after.map((back) => (results[index - back] as StepResult).status);
    const ended = (status: StepStatus): boolean => status === 'failed' || status === 'partial';
    const known = isFinal(run, index, planned);
    const share = forwardShare(index, steps, results);
    const step = share ?? planned;
    let result = known;
    // A push pays the tokens that were funded, so it is stopped only by the first thing that it needs, the deployment.
    const isStopped = (step.entries ? needs.slice(0, 1) : needs).some(ended);
    if (!result && !share && !tidiesUp(step) && isStopped && !(await isUnderWay(run, index))) {
      result = { status: 'failed', note: 'It was not sent, since the step that it depends on failed.' };
    }
    chain.observer.progress(`Step ${index + 1} of ${steps.length}`);
    result ??= await runStep(
      run,
      index,
      step,
      needs.every((status) => status === 'done' || ended(status)),
    );
    results.push(result);
    if (steps.length > 1 && !known && result.transaction && result.status !== 'waiting')
      chain.observer.note(`Step ${index + 1} of ${steps.length} ${result.status}: ${result.transaction}`);
    const { record } = journal.plan.steps[index] as Step;
    if (result.status === 'done' && result.created && result.created === journal.plan.distributor?.address)
      writeTreeFile(journal.plan);
    if (record && result.status === 'done')
      addRecord(stateDir, chain.id, {
        ...record,
        transaction: result.transaction ?? null,
        block: result.block ?? null,
      });
  }
  return results;
}

function writeBatch({ chain, journal, exports, safeBatch }: Run, results: StepResult[]): void {
  const safes = unique(exports.map(({ safe }) => safe));
  if (safes.length === 0 || safeBatch === undefined) return;
  if (safes.length > 1) {
    throw new StuckFundsError('one batch cannot serve several Safes', {
      why: `This plan needs ${safes.map(checksum).join(' and ')}.`,
      next: 'Use --token to make a batch for each.',
    });
  }
  const { title, steps, block } = journal.plan;
  const payments = steps
    .flatMap((step) => step.payments)
    .map(({ asset, amount, to }) => `${describeAmount(amount, asset)} to ${checksum(to)}`);
  const description = [`Simulated at block ${block}`, ...payments.slice(0, 20)].join('; ');
  const calls = exports.map(({ call }) => call);
  // The journal comes first, so that no batch is ever out that a later plan does not know of.
  const tasks = exports.flatMap(({ step }) =>
    step !== undefined && movesFunds(journal.plan) ? [{ step, phase: 'call' as const }] : [],
  );
  const isNew = !journal.isOnDisk;
  // So do the steps that were found not to belong in it, or the plan would seem to have more to do than to wait.
  for (const [step, result] of tasks.length > 0 ? results.entries() : []) {
    const isSettled = result.status === 'done' || result.status === 'failed';
    if (isSettled && !journal.stateOf({ step, phase: 'call' }).result)
      journal.append({ type: 'result', step, phase: 'call', result });
  }
  for (const task of tasks)
    journal.append({ type: 'result', ...task, result: { status: 'exported', file: resolve(safeBatch) } });
  try {
    writeAtomically(
      safeBatch,
      safeBatchFile({ safe: safes[0] as Address, chainId: chain.id, title, description, calls }),
    );
  } catch (error) {
    for (const task of tasks) journal.append({ type: 'unmined', ...task });
    if (isNew && journal.isOnDisk) journal.append({ type: 'closed', abandoned: true });
    throw error;
  }
}

/** Whether someone still has to come back to the plan. */
export function staysOpen({ plan, results }: Outcome): boolean {
  return zip(plan.steps, results).some(([step, { status }], index) => {
    const { actor, mustFinish, after } = step;
    if (
      status === 'waiting' ||
      status === 'planned' ||
      (status === 'exported' && (actor.kind === 'timelock' || movesFunds(plan)))
    )
      return true;
    return (
      mustFinish === true &&
      status === 'failed' &&
      (tidiesUp(step) || after.every((back) => ['done', 'partial'].includes(results[index - back]?.status ?? '')))
    );
  });
}

/** Takes a plan, new or half done, as far as it can go now. The journal is left for the caller to close. */
export async function executePlan(opened: Omit<Session, 'learnt'>): Promise<Outcome> {
  const session = { ...opened, chain: { ...opened.chain, pinned: new Map() }, learnt: { minedIn: new Map() } };
  const { journal } = session;
  await forgetReorged(session);
  for (let reorgs = 0; ; reorgs += 1) {
    const run: Run = { ...session, exports: [], operations: new Map() };
    const results = await runSteps(run).catch((error) => (error instanceof ChainMoved ? null : Promise.reject(error)));
    if ((await forgetReorged(session)) || !results) {
      if (reorgs < MAX_REORGS) continue;
      throw new ChainMoved();
    }
    writeBatch(run, results);
    const { plan } = journal;
    const outcome = { plan, results, status: statusOf(plan, results) };
    if (staysOpen(outcome)) journal.keep();
    return outcome;
  }
}

/** The journal's own account of its plan, with nothing asked of the chain. */
export function outcomeOf(journal: Journal): Outcome {
  const [plan, results] = [journal.plan, resultsOf(journal)];
  return { plan, results, status: statusOf(plan, results) };
}
