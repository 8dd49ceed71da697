// The journal is written before a file is, so that a later plan knows of every file that is out.
import { keepsOperations } from '../../authority/ask-admin';
import { movesFunds, type StepResult } from '../../model/plan';
import type { Journal } from '../../store/journal';
import type { Run } from '../run';

export interface HandOver {
  /** The steps that the journal is to wait for, each with its file and its bound nonce. */
  steps: { step: number; file: string; nonce?: number | undefined }[];
  /** Writes or proposes the file. It may throw only if nothing has gone out. */
  write(): Promise<void> | void;
}

/**
 * Without the results of the steps that a file leaves out, the plan would seem to have more to do
 * than to wait.
 */
function journalSettledSteps(journal: Journal, results: StepResult[]): void {
  for (const [step, result] of results.entries()) {
    const isSettled =
      (result.status === 'done' || result.status === 'failed') && !result.staysQueued;
    if (isSettled && !journal.stateOf({ step, phase: 'call' }).result) {
      journal.append({ type: 'result', step, phase: 'call', result });
    }
  }
}

export async function handOver(
  { journal }: Run,
  results: StepResult[],
  { steps, write }: HandOver,
): Promise<void> {
  const { plan } = journal;
  const isKept = movesFunds(plan) || plan.steps.some(({ actor }) => keepsOperations(actor));
  const tracked = isKept ? steps : [];
  const isNew = !journal.isOnDisk;
  if (tracked.length > 0) journalSettledSteps(journal, results);
  for (const { step, file, nonce } of tracked) {
    journal.append({
      type: 'result',
      step,
      phase: 'call',
      result: { status: 'exported', file, nonce },
    });
  }
  try {
    if (isKept) journal.keep();
    await write();
  } catch (error) {
    for (const { step } of tracked) journal.append({ type: 'unmined', step, phase: 'call' });
    if (isNew && journal.isOnDisk) journal.append({ type: 'closed', abandoned: true });
    throw error;
  }
}
