// The journal comes before a file, so that none is ever out that a later plan does not know of.
import { keepsOperations } from '../../authority/ask-admin';
import { movesFunds, type StepResult } from '../../model/plan';
import type { Run } from '../run';

export interface HandOver {
  /** The steps that the journal is to wait for, each with its file and the nonce that it is bound to. */
  steps: { step: number; file: string; nonce?: number | undefined }[];
  /** If it throws, nothing has gone out. */
  write(): Promise<void> | void;
}

export async function handOver({ journal }: Run, results: StepResult[], { steps, write }: HandOver): Promise<void> {
  const { plan } = journal;
  const isKept = movesFunds(plan) || plan.steps.some(({ actor }) => keepsOperations(actor));
  const [tracked, isNew] = [isKept ? steps : [], !journal.isOnDisk];
  // The steps that were found not to belong in it come too, or the plan would seem to have more to do than to wait.
  for (const [step, result] of tracked.length > 0 ? results.entries() : []) {
    const isSettled = (result.status === 'done' || result.status === 'failed') && !result.staysQueued;
    if (isSettled && !journal.stateOf({ step, phase: 'call' }).result)
      journal.append({ type: 'result', step, phase: 'call', result });
  }
  for (const { step, file, nonce } of tracked)
    journal.append({ type: 'result', step, phase: 'call', result: { status: 'exported', file, nonce } });
  try {
    if (isKept) journal.keep();
    await write();
  } catch (error) {
    for (const { step } of tracked) journal.append({ type: 'unmined', step, phase: 'call' });
    if (isNew && journal.isOnDisk) journal.append({ type: 'closed', abandoned: true });
    throw error;
  }
}
