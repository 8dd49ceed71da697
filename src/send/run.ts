import type { Message } from '../chain/assets';
import type { CallRequest } from '../chain/simulate/estimate-gas';
import type { Address } from '../model/address';
import type { Safe } from '../model/authority';
import type { Step } from '../model/step';
import { asOneStep } from '../plan/through-admins/bundles';
import type { Task } from '../store/journal-format';
import { coinBalances } from './arrivals';
import { recheckPush, resultIfAddressLost, verifyPush } from './distributor';
import { type Rechecking, recheckSteps } from './recovery/recheck-step';
import type { TransactionJob } from './run-task';
import type { Session } from './session';
import { expectedGas } from './transactions/fees';
import { verifyStep } from './verify-step';

/** A call that a Safe's owners have to have the Safe make. */
export interface SafeCall {
  safe: Safe;
  call: Message & { gas: number };
  /** The steps that the call makes or puts in a queue. None if it executes what waits there. */
  begins: Step[];
  /** What the call does for them, such as `schedule` or `execute`. */
  stage: string;
  /** The place of its step in the plan. Set only if the journal is to wait for the call. */
  step?: number | undefined;
}

/** Whose file makes a step: a Safe's, or the file of --export. */
type FileOwner = Address | 'export';

/** One pass over a plan's steps. */
export interface Run extends Session, Rechecking {
  forSafes: SafeCall[];
  /** The steps that a file of this run makes, by their places in the plan. */
  inFiles: Map<number, FileOwner>;
}

/**
 * How far the steps that a step depends on have come. `ready`: all have ended. `inFileFor`: those
 * that have not ended come earlier in one file of this run. `waiting`: neither.
 */
export type Readiness = 'ready' | { inFileFor: FileOwner } | 'waiting';

/**
 * The transaction that makes some steps: checked before it is signed, and judged by what it
 * changed.
 */
export function callJob(
  run: Run,
  task: Task,
  steps: Step[],
  call: () => CallRequest,
): TransactionJob {
  const step = asOneStep(steps);
  const common = { task, call, expectedGas: expectedGas(step) };
  if (step.entries) {
    const { plan } = run.journal;
    return {
      ...common,
      precheck: (at) => recheckPush(at, run, step),
      verify: (now, receipt) => verifyPush(now, plan, step, receipt),
    };
  }
  return {
    ...common,
    precheck: async (at) => resultIfAddressLost(run.journal, task) ?? recheckSteps(run, at, steps),
    balancesBefore: (at) => coinBalances(at, step),
    verify: (now, receipt, coinBefore) => verifyStep(now, step, receipt, coinBefore),
  };
}
