import { getNonce, pin, type RpcReceipt, type Snapshot } from '../chain/chain';
import type { StepResult } from '../model/plan';
import { sentence } from '../plan/settle';
import type { Task } from '../store/journal-format';
import { isKnown, land } from './landing';
import type { Session } from './session';
import { signCall } from './transaction';
import type { Call } from './wrap';

export interface Job {
  task: Task;
  /** The transaction to sign. It is asked for only when one has to be. */
  call(): Call;
  expectedGas: number;
  /** A result if the task must not be sent: it has already happened, or would now fail. */
  precheck(at: Snapshot): Promise<StepResult | undefined>;
  verify(receipt: RpcReceipt): Promise<StepResult>;
}

const MAX_REPLACEMENTS = 3;

/** Takes one task from wherever the journal left it to a result, sending it at most once. */
export async function runTask(session: Session, job: Job): Promise<StepResult> {
  const { chain, journal } = session;
  const { task } = job;
  const finish = (result: StepResult): StepResult => {
    if (journal.isOnDisk) journal.append({ type: 'result', ...task, result });
    return result;
  };

  for (let replaced = 0; replaced < MAX_REPLACEMENTS; replaced += 1) {
    const { attempts } = journal.stateOf(task);
    const [first] = attempts;
    const at = await pin(chain);
    // A transaction that no node has may be days old, so it is checked like a new one before it goes out.
    const isOut =
      first && ((await getNonce(chain, first.from, at.block)) > first.nonce || (await isKnown(chain, attempts)));
    if (!isOut) {
      const settled = await job.precheck(at);
      if (settled) return finish(settled);
    }
    if (!first) {
      const signed = await signCall(session, at, task, job.call(), job.expectedGas);
      if ('problem' in signed)
        return finish({ status: 'failed', note: sentence(`it was not sent, since ${signed.problem}`) });
    }
    const receipt = await land(session, task, { resumed: first !== undefined });
    if (receipt !== 'replaced') return finish(await job.verify(receipt));
    chain.observer.warn("Another transaction took this one's nonce. Checking the chain for what it did.");
    journal.append({ type: 'void', ...task });
  }
  return finish({ status: 'failed', note: 'Other transactions of the signer kept taking its nonce.' });
}
