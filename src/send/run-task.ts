import { type Chain, getNonce, nonceAt, type RpcReceipt, type Snapshot } from '../chain/chain';
import type { CallRequest } from '../chain/simulate/estimate-gas';
import { checksum } from '../model/address';
import { StuckFundsError } from '../model/errors';
import { isFinal, type StepResult } from '../model/plan';
import { sentence } from '../model/utils/text';
import type { Signed, Task } from '../store/journal-format';
import { noteMined, pinAfterResults } from './recovery/reorg';
import type { Session } from './session';
import { guardTask } from './transactions/guard-task';
import { requireSigner, signCall } from './transactions/transaction';
import { isKnownToNode, waitForReceipt } from './transactions/wait-for-receipt';

export interface TransactionJob {
  task: Task;
  /** The transaction to sign. Called only if the task has no signed transaction yet. */
  call(): CallRequest;
  expectedGas: number;
  /** A result if the task must not be sent: it has already happened, or would now fail. */
  precheck(at: Snapshot): Promise<StepResult | undefined>;
  /** These balances are journalled with the transaction, and given back to `verify`. */
  balancesBefore?(at: Snapshot): Promise<Signed['balances']>;
  /** `now` is no earlier than the receipt's block. */
  verify(
    now: Snapshot,
    receipt: RpcReceipt,
    balancesBefore: Signed['balances'],
  ): Promise<StepResult>;
}

const MAX_REPLACEMENTS = 3;

/**
 * After a reorg, signing the call again with a lower nonce would leave two transactions that can
 * both land.
 */
async function refuseNonceGap(
  chain: Chain,
  { from, nonce, hash }: Signed,
  minedNonce: number,
): Promise<void> {
  const next = Math.max(minedNonce, await getNonce(chain, from, 'pending'));
  if (next >= nonce) return;
  throw new StuckFundsError(`${hash} cannot be mined yet`, {
    why: `Its nonce is ${nonce}, and a reorg has taken ${checksum(from)} back to ${next}.`,
    next: 'Send the earlier transactions again and run stuck-funds resume, or give up with stuck-funds resume --abandon.',
  });
}

async function isMinedOrPending(
  chain: Chain,
  attempts: Signed[],
  minedNonce: number,
): Promise<boolean> {
  const [original] = attempts;
  if (!original) return false;
  return minedNonce > original.nonce || isKnownToNode(chain, attempts);
}

/**
 * Returns a result if the task must not be sent. A transaction that is signed, but that no node
 * has, may be days old, so it is checked like a new one.
 */
async function checkBeforeSending(
  session: Session,
  at: Snapshot,
  job: TransactionJob,
  attempts: Signed[],
): Promise<StepResult | undefined> {
  const { chain } = session;
  const [original] = attempts;
  const minedNonce = original ? await nonceAt(at, original.from) : 0;
  if (await isMinedOrPending(chain, attempts, minedNonce)) return undefined;
  const settled = await job.precheck(at);
  if (settled) return settled;
  if (original) await refuseNonceGap(chain, original, minedNonce);
  const key = original?.from ?? requireSigner(session).address;
  const nonce = original?.nonce ?? (await nonceAt(at, key));
  await guardTask(session, at, job.task, key, nonce);
  return undefined;
}

/** Checks, signs, sends and judges a task. `replaced`: another transaction took its nonce. */
async function tryTask(session: Session, job: TransactionJob): Promise<StepResult | 'replaced'> {
  const { journal } = session;
  const { task } = job;
  const { attempts } = journal.stateOf(task);
  const wasSigned = attempts.length > 0;
  const at = await pinAfterResults(session);
  const settled = await checkBeforeSending(session, at, job, attempts);
  if (settled) return settled;
  if (!wasSigned) {
    const call = job.call();
    const balances = await job.balancesBefore?.(at);
    const signed = await signCall(session, at, task, call, job.expectedGas, balances);
    if ('problem' in signed) {
      return { status: 'failed', note: sentence(`it was not sent, since ${signed.problem}`) };
    }
  }
  const mined = await waitForReceipt(session, task, {
    signedAt: wasSigned ? undefined : at.blockHash,
    // If a reorg has removed the step before, this transaction would wait for ever. Pinning notices
    // such a reorg, and throws.
    onNonceGap: () => pinAfterResults(session),
  });
  if (mined === 'replaced') return mined;
  noteMined(session, mined.receipt);
  const balancesBefore = journal.stateOf(task).attempts[0]?.balances;
  return job.verify(mined.at, mined.receipt, balancesBefore);
}

function journalResult({ journal }: Session, task: Task, result: StepResult): StepResult {
  if (!isFinal(result)) return result;
  if (journal.isOnDisk || result.created) journal.append({ type: 'result', ...task, result });
  return result;
}

/** Takes one task from wherever the journal left it to a result, sending it at most once. */
export async function runTask(session: Session, job: TransactionJob): Promise<StepResult> {
  const { chain, journal } = session;
  const { task } = job;
  for (let replaced = 0; replaced < MAX_REPLACEMENTS; replaced += 1) {
    const result = await tryTask(session, job);
    if (result !== 'replaced') return journalResult(session, task, result);
    chain.observer.warn(
      "Another transaction took this one's nonce. Checking the chain for what it did.",
    );
    journal.append({ type: 'void', ...task });
  }
  const note = 'Other transactions of the signer kept taking its nonce.';
  return journalResult(session, task, { status: 'failed', note });
}
