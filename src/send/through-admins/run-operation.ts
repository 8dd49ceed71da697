// Takes steps through their admin's process, as far as those at hand can take them now.

import { keepsOperations } from '../../authority/ask-admin';
import { kindOf } from '../../authority/kinds/kinds';
import { memoize, type Snapshot } from '../../chain/chain';
import type { CallRequest } from '../../chain/simulate/estimate-gas';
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

class OperationRun {
  private readonly step: Step;
  /** The task of the transaction that makes the calls. */
  private readonly last: Task;

  constructor(
    private readonly run: Run,
    private readonly bundle: number[],
    private readonly steps: Step[],
    private readonly readiness: Readiness,
  ) {
    this.step = asOneStep(steps);
    this.last = { step: bundle[0] as number, phase: bundle.length > 1 ? 'bundle' : 'call' };
  }

  private next(at: Snapshot): Promise<Next> {
    const { run, steps, step, last } = this;
    const { journal, isNamed } = run;
    return memoize(at, `next ${journal.header.id} ${last.step}`, async () => {
      const signing = signingOf(run);
      const acting = actingFor(at, journal.plan, steps, signing, (key, choose) =>
        journal.choice(key, choose),
      );
      const heldBack =
        journal.exportFile && !isNamed
          ? `It is in ${journal.exportFile}, and no one has begun it.`
          : undefined;
      const salting = isScheduled(step)
        ? saltingsOf(journal.plan.steps, journal.header.rounds)[last.step]
        : undefined;
      const next = await nextMove(
        { acting, signing, actor: step.actor, heldBack },
        operationCalls(journal.plan, steps),
        salting,
      );
      if (next) return next;
      requireSigner(run);
      throw new StuckFundsError(
        'the signer cannot make this step',
        explainNoPath(step.actor, signing),
      );
    });
  }

  private taskOf({ phase }: Next): Task {
    return phase === undefined ? this.last : { step: this.last.step, phase };
  }

  private isNext(next: Next, { phase }: Task): boolean {
    return next.move.kind === 'send' && this.taskOf(next).phase === phase;
  }

  private recheck(at: Snapshot): Promise<StepResult | undefined> {
    return this.readiness === 'ready'
      ? recheckSteps(this.run, at, this.steps)
      : Promise.resolve(undefined);
  }

  /**
   * A task that an earlier run signed may no longer be the next move. It is then waited for if a
   * node has it, or else dropped.
   */
  private jobFor(task: Task, first: Next): TransactionJob {
    let next = first;
    const isStillNext = async (at: Snapshot): Promise<boolean> => {
      next = await this.next(at);
      return this.isNext(next, task);
    };
    const call = (): CallRequest => (next.move as { call: CallRequest }).call;
    if (task.phase === this.last.phase) {
      const job = callJob(this.run, task, this.steps, call);
      const precheck = async (at: Snapshot): Promise<StepResult | undefined> => {
        if (await isStillNext(at)) {
          const settled = await job.precheck(at);
          return settled && this.unsent(settled, next);
        }
        const { move } = next;
        if (move.kind === 'ended')
          return resultOfEnded(at, this.run.journal, this.step, move.operation);
        return { status: 'failed', note: 'It was not sent, since its admin no longer takes it.' };
      };
      return { ...job, precheck };
    }
    return {
      task,
      call,
      expectedGas: STAGE_GAS + expectedGas({ ...this.step, gas: 0 }),
      precheck: async (at) => ((await isStillNext(at)) ? undefined : { status: 'done' }),
      verify: async (now, { transactionHash: transaction, blockNumber }) => {
        const where = { transaction, block: Number(blockNumber) };
        if (!(await isStillNext(now))) return { status: 'done', ...where };
        return {
          status: 'failed',
          ...where,
          note: `The transaction did not ${task.phase.split('/').at(-1)} it.`,
        };
      },
    };
  }

  /**
   * A cancelled operation must not be begun again, whoever began it. So this also journals that it
   * was seen begun.
   */
  private wasCancelled(next: Next): boolean {
    const { journal } = this.run;
    const { operation, move } = next;
    const done = journal.tasksOf(this.last.step).filter(({ result }) => result?.status === 'done');
    // A phase with a slash, such as `schedule/submit`, is a stage of an admin behind the actor.
    const wasBegun = done.some(({ task }) => !task.phase.includes('/'));
    if (operation?.isBegun && !wasBegun)
      journal.append({
        type: 'result',
        step: this.last.step,
        phase: BEGUN,
        result: { status: 'done' },
      });
    if (move.kind === 'ended') return false;
    if (operation?.isBegun === false && wasBegun) return true;
    // A stage that was done is asked for again.
    return done.some(({ task }) => this.isNext(next, task));
  }

  /**
   * For a result by which this run sends nothing. An operation that stays on chain can be executed
   * by others, without any of this run's checks, so its plan stays open until it has ended.
   */
  private unsent(result: StepResult, { operation }: Next): StepResult {
    if (!operation?.isBegun || operation.ending) return result;
    const { actor } = this.step;
    const where =
      kindOf(actor).queue?.isTimelock && operation.contract === actor.address
        ? 'in the timelock'
        : 'open';
    const stays = `${operation.name} stays ${where} until it is cancelled.`;
    const note = `${result.note ?? ''} ${stays}`.trim();
    if (result.status !== 'done') return { ...result, note, staysQueued: true };
    if (this.step.payments.length === 0) return { ...result, note };
    return {
      ...result,
      status: 'waiting',
      note: `${note} Have it cancelled, or it may pay again.`,
      staysQueued: true,
    };
  }

  private finish(result: StepResult): StepResult {
    const { journal } = this.run;
    if (journal.isOnDisk && isFinal(result))
      journal.append({ type: 'result', ...this.last, result });
    return result;
  }

  private async handToSafe(
    at: Snapshot,
    next: Next & { move: { kind: 'safe' } },
  ): Promise<StepResult> {
    const { run, step, readiness, bundle } = this;
    const { safe, call } = next.move;
    const isInTurn =
      readiness === 'ready' || (readiness !== 'waiting' && readiness.inFileFor === safe.address);
    if (next.phase === undefined && !isInTurn) return NOT_READY;
    const settled = await this.recheck(at);
    if (settled) return this.unsent(settled, next);
    // The guard shows that the Safe's owners began the operation from a file, unseen by this
    // journal. It is gone now.
    if (
      next.operation?.isBegun === false &&
      (await hasGuardMoved(at, run.journal.plan, safe.address, this.steps))
    )
      return this.finish({ status: 'failed', note: 'It was cancelled.' });
    const isTracked = !keepsOperations(step.actor) && next.operation === undefined;
    if (next.phase === undefined) for (const index of bundle) run.inFiles.set(index, safe.address);
    const begins = next.operation?.isBegun ? [] : this.steps;
    const stage = next.phase?.split('/').at(-1);
    run.forSafes.push({
      stage: next.phase?.match(/^\w+/)?.[0].replace('call', 'execute') ?? 'execute',
      safe,
      call: { ...call, gas: gasInBatch(step) },
      begins,
      step: isTracked ? bundle[0] : undefined,
    });
    if (!stage) return { status: 'exported' };
    return {
      status: 'exported',
      note: `The Safe has to ${stage} it. Afterwards, run stuck-funds resume.`,
    };
  }

  /** A pause that waits in a queue is executed only when the call that ends it can be too. */
  private async untilUndoable(at: Snapshot): Promise<StepResult | undefined> {
    const { run, bundle, step } = this;
    const { steps } = run.journal.plan;
    const place = steps.findIndex(
      ({ undoes, after }, index) => undoes && index - (after[0] ?? 0) === bundle[0],
    );
    if (place === -1 || bundle.includes(place) || !keepsOperations(step.actor)) return undefined;
    const closing = new OperationRun(run, [place], [steps[place] as Step], 'ready');
    const next = await closing.next(at);
    const { move, phase } = next;
    if (move.kind === 'ended' || closing.wasCancelled(next)) {
      const note = 'It was not executed, since the call that would end the pause no longer waits.';
      return this.finish(this.unsent({ status: 'failed', note }, await this.next(at)));
    }
    if (phase === undefined && move.kind !== 'wait') return undefined;
    const readyAt = move.kind === 'wait' ? move.readyAt : undefined;
    return { status: 'waiting', readyAt, note: 'It waits until the pause can be ended too.' };
  }

  private lastTransaction(): StepResult['transaction'] {
    return this.run.journal.tasksOf(this.last.step).findLast(({ result }) => result?.transaction)
      ?.result?.transaction;
  }

  private async resultWhileWaiting(
    at: Snapshot,
    next: Next,
    move: Move & { kind: 'wait' },
  ): Promise<StepResult> {
    const stale = next.operation?.isBegun ? await this.recheck(at) : undefined;
    if (stale?.status === 'done') return this.finish(this.unsent(stale, next));
    if (stale)
      this.run.chain.observer.warn(`Have ${next.operation?.name} cancelled. ${stale.note}`);
    return {
      status: 'waiting',
      readyAt: move.readyAt,
      note: move.note,
      transaction: this.lastTransaction(),
    };
  }

  /** Undefined if the signer is to send the next move. */
  private async resultWithoutSending(at: Snapshot, next: Next): Promise<StepResult | undefined> {
    const { move } = next;
    const isLastMove = next.phase === undefined;
    if (this.wasCancelled(next))
      return this.finish({ status: 'failed', note: 'It was cancelled.' });
    if (isLastMove && (move.kind === 'send' || move.kind === 'safe')) {
      const notYet = await this.untilUndoable(at);
      if (notYet) return notYet;
    }
    if (move.kind === 'safe') return this.handToSafe(at, { ...next, move });
    if (move.kind === 'wait') return this.resultWhileWaiting(at, next, move);
    if (move.kind === 'ended') {
      if (isLastMove)
        return this.finish(await resultOfEnded(at, this.run.journal, this.step, move.operation));
      const { name, ending } = move.operation;
      const note = ending?.otherwise || `${name} was executed, and did not have its effect.`;
      return this.finish({ status: 'failed', note });
    }
    if (isLastMove) {
      // The last move's job rechecks the steps itself.
      return this.readiness === 'ready'
        ? undefined
        : { ...NOT_READY, transaction: this.lastTransaction() };
    }
    const settled = await this.recheck(at);
    return settled && this.finish(this.unsent(settled, next));
  }

  /** Undefined if a stage was made, and there may be more to do. */
  private async advance(): Promise<StepResult | undefined> {
    const { run, last } = this;
    const at = await pinAfterResults(run);
    const next = await this.next(at);
    const inFlight = run.journal
      .tasksOf(last.step)
      .find(({ attempts, result }) => attempts.length > 0 && !result);
    if (!inFlight) {
      const unsentResult = await this.resultWithoutSending(at, next);
      if (unsentResult) return unsentResult;
    }
    const task = inFlight?.task ?? this.taskOf(next);
    const result = await runTask(run, this.jobFor(task, next));
    if (task.phase === last.phase)
      return result.status === 'failed' && !result.staysQueued ? this.afterFailure(result) : result;
    return result.status === 'done' ? undefined : this.finish(this.unsent(result, next));
  }

  /**
   * The transaction that was to execute the operation failed, so the operation may still wait in
   * its admin.
   */
  private async afterFailure(result: StepResult): Promise<StepResult> {
    const { note } = this.unsent(result, await this.next(await pinAfterResults(this.run)));
    return { ...result, note };
  }

  async result(): Promise<StepResult> {
    let { result } = this.run.journal.stateOf(this.last);
    while (!result) result = await this.advance();
    return result;
  }
}

/** One result for all of `steps`, which have the places `bundle` in the plan. */
export const runOperation = (
  run: Run,
  bundle: number[],
  steps: Step[],
  readiness: Readiness,
): Promise<StepResult> => new OperationRun(run, bundle, steps, readiness).result();
