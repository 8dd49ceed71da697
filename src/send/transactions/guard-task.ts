// The last check of a nonce, before a transaction that uses it goes out.
import type { Snapshot } from '../../chain/chain';
import type { Address } from '../../model/address';
import { isFinal } from '../../model/plan';
import type { Step } from '../../model/step';
import { signersTransactions } from '../../plan/through-admins/signers-part';
import type { Task } from '../../store/journal-format';
import { type Session, signingOf } from '../session';
import { nonceUses } from './nonce-guard';

/** The transactions that the signer has still to sign after this task's. */
function transactionsAfter(session: Session, task: Task): Step[] {
  const { journal } = session;
  function signedFor(step: number): number {
    const { result } = journal.stateOf({ step, phase: 'call' });
    if (result && isFinal(result)) return Number.POSITIVE_INFINITY;
    const phases = journal.tasksOf(step).map((state) => state.task.phase);
    return new Set(step === task.step ? [...phases, task.phase] : phases).size;
  }
  return signersTransactions(journal.plan.steps, signingOf(session), signedFor);
}

/**
 * If the guard has not looked at this nonce yet, the nonces of the rest of the plan are checked in
 * the same look.
 */
export async function guardTask(
  session: Session,
  at: Snapshot,
  task: Task,
  key: Address,
  nonce: number,
): Promise<void> {
  const { journal, nonceGuard } = session;
  const step = journal.plan.steps[task.step];
  const later = nonceGuard.hasSeen(key, nonce)
    ? []
    : nonceUses(key, nonce + 1, transactionsAfter(session, task));
  await nonceGuard.refuse(at, [{ key, nonce, step }, ...later], { isBegun: journal.isOnDisk });
}
