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
  /** What is journalled with the transaction, and given back to `verify`. */
  note?(at: Snapshot): Promise<Signed['balances']>;
  /** `now` is no earlier than the receipt's block. */
  verify(now: Snapshot, receipt: RpcReceipt, noted: Signed['balances']): Promise<StepResult>;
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

/** Takes one task from wherever the journal left it to a result, sending it at most once. */
export async function runTask(session: Session, job: TransactionJob): Promise<StepResult> {
  const { chain, journal } = session;
  const { task } = job;
  const finish = (result: StepResult): StepResult => {
    if (!isFinal(result)) return result;
    if (journal.isOnDisk || result.created) journal.append({ type: 'result', ...task, result });
    return result;
  };

  for (let replaced = 0; replaced < MAX_REPLACEMENTS; replaced += 1) {
    const { attempts } = journal.stateOf(task);
    const [original] = attempts;
    const at = await pinAfterResults(session);
    const minedNonce = original ? await nonceAt(at, original.from) : 0;
    // A transaction that no node has may be days old, so it is checked like a new one before it
    // goes out.
    const isMinedOrPending =
      original && (minedNonce > original.nonce || (await isKnownToNode(chain, attempts)));
    if (!isMinedOrPending) {
      const settled = await job.precheck(at);
      if (settled) return finish(settled);
      if (original) await refuseNonceGap(chain, original, minedNonce);
      const key = original?.from ?? requireSigner(session).address;
      await guardTask(session, at, task, key, original?.nonce ?? (await nonceAt(at, key)));
    }
    if (!original) {
      const signed = await signCall(
        session,
        at,
        task,
        job.call(),
        job.expectedGas,
        await job.note?.(at),
      );
      if ('problem' in signed)
        return finish({
          status: 'failed',
          note: sentence(`it was not sent, since ${signed.problem}`),
        });
    }
    // If a reorg has removed the step before, this transaction would wait for ever. Pinning notices
    // such a reorg.
    const onNonceGap = (): Promise<Snapshot> => pinAfterResults(session);
    const landed = await waitForReceipt(session, task, {
      signedAt: original ? undefined : at.blockHash,
      onNonceGap,
    });
    if (landed !== 'replaced') {
      noteMined(session, landed.receipt);
      const notedBalances = journal.stateOf(task).attempts[0]?.balances;
      return finish(await job.verify(landed.at, landed.receipt, notedBalances));
    }
    chain.observer.warn(
      "Another transaction took this one's nonce. Checking the chain for what it did.",
    );
    journal.append({ type: 'void', ...task });
  }
  return finish({
    status: 'failed',
    note: 'Other transactions of the signer kept taking its nonce.',
  });
}
