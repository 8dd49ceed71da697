// Takes steps through their admin's stages, such as schedule and execute, as far as this run can.

import type { Operation } from '../../authority/admin-operation';
import { keepsOperations } from '../../authority/ask-admin';
import { kindOf } from '../../authority/kinds/kinds';
import { memoize, type Snapshot } from '../../chain/chain';
import type { CallRequest } from '../../chain/simulate/estimate-gas';
import type { Address } from '../../model/address';
import { StuckFundsError } from '../../model/errors';
import { isFinal, type StepResult } from '../../model/plan';
import type { Step } from '../../model/step';
import { actingFor } from '../../plan/through-admins/acting';
import { asOneStep } from '../../plan/through-admins/bundles';
import { explainNoPath } from '../../plan/through-admins/call-path';
import { operationCalls } from '../../plan/through-admins/guard-calls';
import { hasGuardMoved } from '../../plan/through-admins/plan-guard';
import { isScheduled, saltingsOf } from '../../plan/through-admins/salting';
import type { Task } from '../../store/journal-format';
import { recheckSteps } from '../recovery/recheck-step';
import { pinAfterResults } from '../recovery/reorg';
import { callJob, type Readiness, type Run } from '../run';
import { runTask, type TransactionJob } from '../run-task';
import { signingOf } from '../session';
import { expectedGas, gasInBatch } from '../transactions/fees';
import { requireSigner } from '../transactions/transaction';
import { resultOfEnded } from './executed-elsewhere';
import { type Move, type Next, nextMove } from './next-move';

/** What a stage adds to the gas for its calldata. The node's estimate counts too. */
const STAGE_GAS = 120_000;
/** Marks an operation that was seen on chain, whoever put it there. */
const BEGUN = 'begun';

export const NOT_READY: StepResult = {
  status: 'waiting',
  note: 'An earlier step has to be executed first.',
};

const CANCELLED: StepResult = { status: 'failed', note: 'It was cancelled.' };

/** The last move is the one that makes the steps' calls. Those before it are stages. */
const isLastMove = ({ phase }: Next): boolean => phase === undefined;

/** The call of a move that is known to be a `send`. */
const callToSend = ({ move }: Next): CallRequest => (move as Move & { kind: 'send' }).call;

/** Of the phase `schedule/submit`, this is `submit`: what the transaction itself does. */
const innermostStage = (phase: string): string | undefined => phase.split('/').at(-1);

/** Of the phase `schedule/submit`, this is `schedule`: what is done in the steps' own admin. */
function outermostStage(phase: string | undefined): string {
  const name = phase?.match(/^\w+/)?.[0];
  return name === undefined || name === 'call' ? 'execute' : name;
}

/**
 * Amends a result with which this run stops, if the operation still waits in its admin. Others can
 * execute it there, without any of this run's checks, so its plan stays open until it has ended.
 */
function leftInQueue(
  result: StepResult,
  { actor, payments }: Step,
  { operation }: Next,
): StepResult {
  if (!operation?.isBegun || operation.ending) return result;
  const isInTimelock = kindOf(actor).queue?.isTimelock && operation.contract === actor.address;
  const where = isInTimelock ? 'in the timelock' : 'open';
  const stays = `${operation.name} stays ${where} until it is cancelled.`;
  const note = `${result.note ?? ''} ${stays}`.trim();
  if (result.status !== 'done') return { ...result, note, staysQueued: true };
  if (payments.length === 0) return { ...result, note };
  return {
    ...result,
    status: 'waiting',
    note: `${note} Have it cancelled, or it may pay again.`,
    staysQueued: true,
  };
}

class OperationRun {
  /** All of `steps` as one. */
  private readonly step: Step;
  /** The task of the last move. */
  private readonly lastTask: Task;

  constructor(
    private readonly run: Run,
    private readonly bundle: number[],
    private readonly steps: Step[],
    private readonly readiness: Readiness,
  ) {
    this.step = asOneStep(steps);
    this.lastTask = { step: bundle[0] as number, phase: bundle.length > 1 ? 'bundle' : 'call' };
  }

  async result(): Promise<StepResult> {
    let { result } = this.run.journal.stateOf(this.lastTask);
    while (!result) result = await this.advance();
    return result;
  }

  /** Makes one move. Undefined if that was a stage, and there may be more to do. */
  private async advance(): Promise<StepResult | undefined> {
    const { run, lastTask } = this;
    const at = await pinAfterResults(run);
    const next = await this.nextAt(at);
    const inFlight = run.journal.taskInFlight(lastTask.step);
    if (!inFlight) {
      const unsentResult = await this.resultWithoutSending(at, next);
      if (unsentResult) return unsentResult;
    }
    // A task that an earlier run signed may no longer be the next move. It is then waited for if a
    // node has its transaction, or else dropped by its job's precheck.
    const task = inFlight?.task ?? this.taskOf(next);
    if (task.phase === lastTask.phase) return this.makeLastMove(task, next);
    const result = await runTask(run, this.stageJob(task, next));
    return result.status === 'done' ? undefined : this.stop(result, next);
  }

  private async makeLastMove(task: Task, next: Next): Promise<StepResult> {
    const result = await runTask(this.run, this.lastMoveJob(task, next));
    if (result.status !== 'failed' || result.staysQueued) return result;
    // The transaction did not execute the operation, which may therefore still wait in its admin.
    const now = await pinAfterResults(this.run);
    const { note } = leftInQueue(result, this.step, await this.nextAt(now));
    return { ...result, note };
  }

  private nextAt(at: Snapshot): Promise<Next> {
    const key = `next ${this.run.journal.header.id} ${this.lastTask.step}`;
    return memoize(at, key, () => this.readNext(at));
  }

  private async readNext(at: Snapshot): Promise<Next> {
    const { run, steps, step, lastTask } = this;
    const { journal, isNamed } = run;
    const { plan, header } = journal;
    const signing = signingOf(run);
    const acting = actingFor(at, plan, steps, signing, (key, choose) =>
      journal.choice(key, choose),
    );
    const heldBack =
      journal.exportFile && !isNamed
        ? `It is in ${journal.exportFile}, and no one has begun it.`
        : undefined;
    const salting = isScheduled(step)
      ? saltingsOf(plan.steps, header.rounds)[lastTask.step]
      : undefined;
    const moving = { acting, signing, actor: step.actor, heldBack };
    const next = await nextMove(moving, operationCalls(plan, steps), salting);
    if (next) return next;
    // If there is no signer at all, that is the better error.
    requireSigner(run);
    throw new StuckFundsError(
      'the signer cannot make this step',
      explainNoPath(step.actor, signing),
    );
  }

  private taskOf({ phase }: Next): Task {
    return phase === undefined ? this.lastTask : { step: this.lastTask.step, phase };
  }

  /** Whether the next move is for the signer to send this task. */
  private asksFor(next: Next, { phase }: Task): boolean {
    return next.move.kind === 'send' && this.taskOf(next).phase === phase;
  }

  /** Steps that wait for earlier ones cannot be checked yet. */
  private async recheck(at: Snapshot): Promise<StepResult | undefined> {
    if (this.readiness !== 'ready') return undefined;
    return recheckSteps(this.run, at, this.steps);
  }

  /** The precheck reads the next move again, and the call that is signed is that reading's. */
  private lastMoveJob(task: Task, planned: Next): TransactionJob {
    const { run, step, steps } = this;
    let next = planned;
    const job = callJob(run, task, steps, () => callToSend(next));
    const precheck = async (at: Snapshot): Promise<StepResult | undefined> => {
      next = await this.nextAt(at);
      const { move } = next;
      if (move.kind === 'ended') return resultOfEnded(at, run.journal, step, move.operation);
      if (!this.asksFor(next, task)) {
        return { status: 'failed', note: 'It was not sent, since its admin no longer takes it.' };
      }
      const settled = await job.precheck(at);
      return settled && leftInQueue(settled, step, next);
    };
    return { ...job, precheck };
  }

  /** A stage is done once the admin no longer asks for it. */
  private stageJob(task: Task, planned: Next): TransactionJob {
    let next = planned;
    return {
      task,
      call: () => callToSend(next),
      expectedGas: STAGE_GAS + expectedGas({ ...this.step, gas: 0 }),
      precheck: async (at) => {
        next = await this.nextAt(at);
        return this.asksFor(next, task) ? undefined : { status: 'done' };
      },
      verify: async (now, receipt) => {
        const where = { transaction: receipt.transactionHash, block: Number(receipt.blockNumber) };
        if (!this.asksFor(await this.nextAt(now), task)) return { status: 'done', ...where };
        const note = `The transaction did not ${innermostStage(task.phase)} it.`;
        return { status: 'failed', ...where, note };
      },
    };
  }

  /**
   * A cancelled operation must not be begun again, whoever began it. So this also journals that an
   * operation was seen on chain.
   */
  private wasCancelled(next: Next): boolean {
    const { journal } = this.run;
    const { step } = this.lastTask;
    const { operation, move } = next;
    const done = journal.tasksOf(step).filter(({ result }) => result?.status === 'done');
    // A phase with a slash, such as `schedule/submit`, is a stage of an admin behind the actor.
    const wasBegun = done.some(({ task }) => !task.phase.includes('/'));
    if (operation?.isBegun && !wasBegun) {
      journal.append({ type: 'result', step, phase: BEGUN, result: { status: 'done' } });
    }
    if (move.kind === 'ended') return false;
    if (operation?.isBegun === false && wasBegun) return true;
    // An admin asks for a stage that was done only if that stage has been undone.
    return done.some(({ task }) => this.asksFor(next, task));
  }

  /** Journals the steps' result, if it is final. */
  private finish(result: StepResult): StepResult {
    const { journal } = this.run;
    if (journal.isOnDisk && isFinal(result)) {
      journal.append({ type: 'result', ...this.lastTask, result });
    }
    return result;
  }

  /** Finishes without having executed the operation. */
  private stop(result: StepResult, next: Next): StepResult {
    return this.finish(leftInQueue(result, this.step, next));
  }

  /** Undefined if the signer is to send the next move. */
  private async resultWithoutSending(at: Snapshot, next: Next): Promise<StepResult | undefined> {
    const { move } = next;
    if (this.wasCancelled(next)) return this.finish(CANCELLED);
    if (move.kind === 'wait') return this.resultWhileWaiting(at, next, move);
    if (move.kind === 'ended') return this.resultOnceEnded(at, next, move.operation);
    if (isLastMove(next)) {
      const notYet = await this.resultUntilUndoable(at);
      if (notYet) return notYet;
    }
    if (move.kind === 'safe') return this.handToSafe(at, next, move);
    if (!isLastMove(next)) {
      const settled = await this.recheck(at);
      return settled && this.stop(settled, next);
    }
    // The last move's job rechecks the steps itself.
    if (this.readiness === 'ready') return undefined;
    return { ...NOT_READY, transaction: this.latestTransaction() };
  }

  private async resultWhileWaiting(
    at: Snapshot,
    next: Next,
    { readyAt, note }: Move & { kind: 'wait' },
  ): Promise<StepResult> {
    const { operation } = next;
    if (operation?.isBegun) {
      const stale = await this.recheck(at);
      if (stale?.status === 'done') return this.stop(stale, next);
      if (stale) this.run.chain.observer.warn(`Have ${operation.name} cancelled. ${stale.note}`);
    }
    return { status: 'waiting', readyAt, note, transaction: this.latestTransaction() };
  }

  private async resultOnceEnded(at: Snapshot, next: Next, ended: Operation): Promise<StepResult> {
    if (isLastMove(next)) {
      return this.finish(await resultOfEnded(at, this.run.journal, this.step, ended));
    }
    // What has ended was only to make a stage, and that stage is still asked for.
    const { name, ending } = ended;
    const note = ending?.otherwise || `${name} was executed, and did not have its effect.`;
    return this.finish({ status: 'failed', note });
  }

  /** A pause that waits in a queue is executed only when the call that ends it can be too. */
  private async resultUntilUndoable(at: Snapshot): Promise<StepResult | undefined> {
    const { run, bundle, step } = this;
    const { steps } = run.journal.plan;
    const undoPlace = steps.findIndex(
      ({ undoes, after }, index) => undoes && index - (after[0] ?? 0) === bundle[0],
    );
    const isUndoneApart = undoPlace !== -1 && !bundle.includes(undoPlace);
    if (!isUndoneApart || !keepsOperations(step.actor)) return undefined;
    const undoing = new OperationRun(run, [undoPlace], [steps[undoPlace] as Step], 'ready');
    const undoNext = await undoing.nextAt(at);
    const { move } = undoNext;
    if (move.kind === 'ended' || undoing.wasCancelled(undoNext)) {
      const note = 'It was not executed, since the call that would end the pause no longer waits.';
      return this.stop({ status: 'failed', note }, await this.nextAt(at));
    }
    if (isLastMove(undoNext) && move.kind !== 'wait') return undefined;
    const readyAt = move.kind === 'wait' ? move.readyAt : undefined;
    return { status: 'waiting', readyAt, note: 'It waits until the pause can be ended too.' };
  }

  /** Whether the steps before these have ended, or come earlier in this Safe's file. */
  private isReadyFor(safe: Address): boolean {
    const { readiness } = this;
    if (readiness === 'waiting') return false;
    return readiness === 'ready' || readiness.inFileFor === safe;
  }

  /** Adds the move to the calls that this run writes for a Safe's owners. */
  private async handToSafe(
    at: Snapshot,
    next: Next,
    { safe, call }: Move & { kind: 'safe' },
  ): Promise<StepResult> {
    const { run, step, steps, bundle } = this;
    const { phase, operation } = next;
    if (isLastMove(next) && !this.isReadyFor(safe.address)) return NOT_READY;
    const settled = await this.recheck(at);
    if (settled) return leftInQueue(settled, step, next);
    if (operation?.isBegun === false) {
      // If the refund guard has moved, the Safe's owners began the operation from a file, unseen by
      // this journal. As the operation is not there now, it was cancelled.
      const wasBegun = await hasGuardMoved(at, run.journal.plan, safe.address, steps);
      if (wasBegun) return this.finish(CANCELLED);
    }
    if (isLastMove(next)) {
      for (const index of bundle) run.inFiles.set(index, safe.address);
    }
    const isTracked = !keepsOperations(step.actor) && operation === undefined;
    run.forSafes.push({
      stage: outermostStage(phase),
      safe,
      call: { ...call, gas: gasInBatch(step) },
      begins: operation?.isBegun ? [] : steps,
      step: isTracked ? bundle[0] : undefined,
    });
    if (phase === undefined) return { status: 'exported' };
    const note = `The Safe has to ${innermostStage(phase)} it. Afterwards, run stuck-funds resume.`;
    return { status: 'exported', note };
  }

  private latestTransaction(): StepResult['transaction'] {
    const results = this.run.journal.tasksOf(this.lastTask.step).map(({ result }) => result);
    return results.findLast((result) => result?.transaction)?.transaction;
  }
}

/** One result for all of `steps`, which have the places `bundle` in the plan. */
export const runOperation = (
  run: Run,
  bundle: number[],
  steps: Step[],
  readiness: Readiness,
): Promise<StepResult> => new OperationRun(run, bundle, steps, readiness).result();
