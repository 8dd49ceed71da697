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
import { isKnown, waitForReceipt } from './transactions/wait-for-receipt';

export interface TransactionJob {
  task: Task;
  /** The transaction to sign. It is asked for only when one has to be. */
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

/** Signing it again with a lower nonce would leave two transactions that can both land. */
async function refuseNonceGap(chain: Chain, { from, nonce, hash }: Signed, mined: number): Promise<void> {
  const next = Math.max(mined, await getNonce(chain, from, 'pending'));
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
    const [first] = attempts;
    const at = await pinAfterResults(session);
    const mined = first ? await nonceAt(at, first.from) : 0;
    // A transaction that no node has may be days old, so it is checked like a new one before it goes out.
    const isOut = first && (mined > first.nonce || (await isKnown(chain, attempts)));
    if (!isOut) {
      const settled = await job.precheck(at);
      if (settled) return finish(settled);
      if (first) await refuseNonceGap(chain, first, mined);
      const key = first?.from ?? requireSigner(session).address;
      await guardTask(session, at, task, key, first?.nonce ?? (await nonceAt(at, key)));
    }
    if (!first) {
      const signed = await signCall(session, at, task, job.call(), job.expectedGas, await job.note?.(at));
      if ('problem' in signed)
        return finish({ status: 'failed', note: sentence(`it was not sent, since ${signed.problem}`) });
    }
    // If a reorg has removed the step before, this one would wait for it for ever.
    const onNonceGap = (): Promise<Snapshot> => pinAfterResults(session);
    const landed = await waitForReceipt(session, task, { signedAt: first ? undefined : at.blockHash, onNonceGap });
    if (landed !== 'replaced') {
      noteMined(session, landed.receipt);
      return finish(await job.verify(landed.at, landed.receipt, journal.stateOf(task).attempts[0]?.balances));
    }
    chain.observer.warn("Another transaction took this one's nonce. Checking the chain for what it did.");
    journal.append({ type: 'void', ...task });
  }
  return finish({ status: 'failed', note: 'Other transactions of the signer kept taking its nonce.' });
}
