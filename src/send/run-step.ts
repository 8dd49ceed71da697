import type { Snapshot } from '../chain/chain';
import type { Address } from '../model/address';
import type { Authority } from '../model/authority';
import { StuckFundsError } from '../model/errors';
import type { Step, StepResult } from '../model/plan';
import { executorPath, explainNoPath, pathTo, type SimplePath } from '../plan/call-path';
import { type Call, transactionAlong } from './admins/safe-transaction';
import { type Operation, operationFor, predecessorOf, readOperation } from './admins/timelock';
import { coinBalances } from './arrivals';
import { lostAddress, recheckPush, verifyPush } from './distributor';
import { expectedGas } from './fees';
import { runPresigned } from './presigned';
import { arrivedOutside } from './recovery/already-paid';
import type { Rechecking } from './recovery/recheck-due';
import { recheckStep } from './recovery/recheck-step';
import { pinAfterResults } from './recovery/reorg';
import { type Job, runTask } from './run-task';
import { type Session, signingOf } from './session';
import { estimateGas, requireSigner } from './transaction';
import { verifyStep } from './verify-step';

export interface Run extends Session, Rechecking {
  /** Calls for the Safe batch, gathered in order. `step` is set where the Safe makes a step itself, not through a timelock. */
  exports: { safe: Address; call: Call; step?: number | undefined }[];
  /** The timelock operation of each step that has one. */
  operations: Map<number, Operation>;
}

const SCHEDULE_GAS = 120_000;

function wrapped(run: Run, actor: Authority, path: SimplePath | undefined, call: Call): () => Call {
  return () => {
    const { address } = requireSigner(run);
    if (!path) throw new StuckFundsError('the signer cannot make this step', explainNoPath(actor, signingOf(run)));
    return transactionAlong(call, path, address);
  };
}

function callJob(run: Run, index: number, step: Step, call: Job['call']): Job {
  const common = { task: { step: index, phase: 'call' as const }, call, expectedGas: expectedGas(step) };
  if (step.entries) {
    const { plan } = run.journal;
    return {
      ...common,
      precheck: (at) => recheckPush(at, plan, step),
      verify: (now, receipt) => verifyPush(now, plan, step, receipt),
    };
  }
  return {
    ...common,
    precheck: async (at) => lostAddress(run.journal, common.task) ?? recheckStep(run, at, step),
    note: (at) => coinBalances(at, step),
    verify: (now, receipt, noted) => verifyStep(now, step, receipt, noted),
  };
}

/** `ready`: every step that this one waits on is done, rather than exported or scheduled. */
async function exportCall(run: Run, step: Step, call: Run['exports'][number], ready: boolean): Promise<StepResult> {
  const settled = ready ? await recheckStep(run, await pinAfterResults(run), step) : undefined;
  if (!settled) run.exports.push(call);
  return settled ?? { status: 'exported' };
}

async function throughTimelock(
  run: Run,
  index: number,
  step: Step,
  actor: Extract<Authority, { kind: 'timelock' }>,
  ready: boolean,
): Promise<StepResult> {
  const { chain, journal } = run;
  const round = journal.header.rounds?.[index] ?? 0;
  const operation = operationFor(actor.address, step, round, predecessorOf(step, index, run.operations));
  run.operations.set(index, operation);
  const task = { step: index, phase: 'schedule' as const };
  const signing = signingOf(run);
  let at = await pinAfterResults(run);
  let state = await readOperation(at, operation);

  if (state.readyAt === 'unscheduled' && journal.stateOf(task).result?.status === 'done') {
    return { status: 'failed', note: 'It was cancelled in the timelock.' };
  }
  if (state.readyAt === 'unscheduled' || (journal.stateOf(task).attempts.length > 0 && !journal.stateOf(task).result)) {
    const path = pathTo(actor, signing);
    const propose = path?.kind === 'timelock' ? path.propose : undefined;
    const call = operation.schedule(state.delay);
    if (propose?.kind === 'batch') {
      run.exports.push({ safe: propose.safe, call });
      return {
        status: 'exported',
        note: "The batch schedules it. After the timelock's delay, run stuck-funds resume.",
      };
    }
    if (!propose && journal.stateOf(task).attempts.length === 0)
      return { status: 'waiting', note: 'It has not been scheduled yet.' };
    const isScheduled = async (now: Snapshot): Promise<boolean> =>
      (await readOperation(now, operation)).readyAt !== 'unscheduled';
    const scheduled = await runTask(run, {
      task,
      call: wrapped(run, actor, propose, call),
      expectedGas: SCHEDULE_GAS + expectedGas({ ...step, gas: 0 }),
      precheck: async (now) => ((await isScheduled(now)) ? { status: 'done' } : undefined),
      verify: async (now, { transactionHash: transaction, blockNumber }) => {
        const where = { transaction, block: Number(blockNumber) };
        return (await isScheduled(now))
          ? { status: 'done', ...where }
          : { status: 'failed', ...where, note: 'The timelock did not schedule it.' };
      },
    });
    if (scheduled.status !== 'done') return scheduled;
    at = await pinAfterResults(run);
    state = await readOperation(at, operation);
  }
  // Whoever scheduled it, a later cancellation must not be answered by scheduling it again.
  if (!journal.stateOf(task).result) journal.append({ type: 'result', ...task, result: { status: 'done' } });

  const execute = executorPath(actor, signing);
  const call = wrapped(run, actor, execute, operation.execute);
  const job = callJob(run, index, step, call);
  if (journal.stateOf(job.task).attempts.length > 0) return runTask(run, job);
  if (state.readyAt === 'executed') return executedByOthers(run, at, job, step);
  const readyAt = Number(state.readyAt);
  const transaction = journal.stateOf(task).result?.transaction;
  const signs = execute !== undefined && execute.kind !== 'batch';
  // On a quiet chain the last block can be older than the time, so the next block is asked.
  const due =
    readyAt <= at.timestamp ||
    (ready && signs && typeof (await estimateGas(chain, requireSigner(run).address, call())) === 'number');
  if (due && execute?.kind === 'batch')
    return exportCall(run, step, { safe: execute.safe, call: operation.execute }, ready);
  if (!due || !ready) return { status: 'waiting', readyAt, transaction };
  if (!signs)
    return { status: 'waiting', readyAt, transaction, note: "It is ready. Resume as one of the timelock's executors." };
  const result = await runTask(run, job);
  return result.status === 'failed' || !result.transaction
    ? { ...result, note: `${result.note} Operation ${operation.id} stays in the timelock until it is cancelled.` }
    : result;
}

/** A timelock marks a call done if it did not revert, which does not show that anything moved. */
async function executedByOthers({ journal }: Run, at: Snapshot, { task }: Job, step: Step): Promise<StepResult> {
  const unlogged = step.payments.every(({ asset }) => asset.token === null);
  const result: StepResult =
    unlogged || (await arrivedOutside(at, journal, step))
      ? { status: 'done', arrived: step.payments.map(({ arrives }) => arrives), note: 'Someone else executed it.' }
      : { status: 'failed', note: 'Someone else executed it, but the payment does not show on chain.' };
  journal.append({ type: 'result', ...task, result });
  return result;
}

/** Runs a step whose stand-in addresses have been filled in. */
export function runStep(run: Run, index: number, step: Step, ready: boolean): Promise<StepResult> {
  const { actor, presigned } = step;
  if (presigned) return runPresigned(run, presigned);
  if (actor.kind === 'timelock') return throughTimelock(run, index, step, actor, ready);
  // Anyone may create a contract or call a distributor, so a plan made without a key takes whoever signs.
  const path = (step.to === null || step.entries ? { kind: 'direct' } : pathTo(actor, signingOf(run))) as
    | SimplePath
    | undefined;
  const job = callJob(run, index, step, wrapped(run, actor, path, step));
  if (path?.kind === 'batch' && run.journal.stateOf(job.task).attempts.length === 0)
    return exportCall(run, step, { safe: path.safe, call: step, step: index }, ready);
  return ready
    ? runTask(run, job)
    : Promise.resolve({ status: 'waiting', note: 'An earlier step has to be executed first.' });
}
