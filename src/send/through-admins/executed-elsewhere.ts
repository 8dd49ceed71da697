// The result of steps that someone else's transaction has made.
import type { Ending, Operation } from '../../authority/admin-operation';
import { topicOf } from '../../chain/abi';
import type { RpcReceipt, Snapshot } from '../../chain/chain';
import { explorerAdvice } from '../../chain/explorer-advice';
import { receiptAt } from '../../chain/transactions';
import { readEvents } from '../../history/logs/rare-events';
import { checksum } from '../../model/address';
import { describeAmount } from '../../model/asset';
import { StuckFundsError } from '../../model/errors';
import type { StepResult } from '../../model/plan';
import type { Step } from '../../model/step';
import { min } from '../../model/utils/collections';
import { ROUNDING } from '../../plan/payouts/exits/exit-step';
import type { Journal } from '../../store/journal';
import { loggedAmount } from '../arrivals';
import { arrivedOutside } from '../recovery/already-paid';

/**
 * The transaction may be old, and may have made other calls besides, so tokens are judged by its
 * logs.
 */
export function resultByReceipt(receipt: RpcReceipt, { payments }: Step, note: string): StepResult {
  const arrived = payments.map((payment) =>
    payment.asset.token
      ? min(loggedAmount(receipt.logs, payment), payment.amount)
      : payment.arrives,
  );
  const where = {
    transaction: receipt.transactionHash,
    block: Number(receipt.blockNumber),
    arrived,
  };
  const overdrawn = payments.find(
    (payment) =>
      payment.takesAll &&
      payment.asset.token &&
      loggedAmount(receipt.logs, payment) > payment.amount + ROUNDING,
  );
  if (overdrawn) {
    const excess = describeAmount(
      loggedAmount(receipt.logs, overdrawn) - overdrawn.amount,
      overdrawn.asset,
    );
    const more = `It took ${excess} more than was planned, which may be owed to others. Send that back from ${checksum(overdrawn.to)}.`;
    return { status: 'partial', ...where, note: `${note} ${more}` };
  }
  if (arrived.every((amount) => amount > 0n)) return { status: 'done', ...where, note };
  const status = arrived.some((amount) => amount > 0n) ? 'partial' : 'failed';
  return { status, ...where, note: `${note} Not every payment shows on chain.` };
}

const BY_OTHERS = 'Someone else executed it.';

/** An admin marks a call done if it did not revert, which does not show that anything moved. */
export async function resultOfEnded(
  at: Snapshot,
  journal: Journal,
  step: Step,
  operation: Operation,
): Promise<StepResult> {
  const { wasExecuted, otherwise, log } = operation.ending as Ending;
  if (wasExecuted === false) return { status: 'failed', note: otherwise };
  const topics = log.events.map(topicOf);
  const { logs, complete } = await readEvents(
    at,
    operation.contract,
    topics,
    journal.plan.block + 1,
  );
  const executionLog = logs.findLast(log.matches);
  if (executionLog) {
    const { transactionHash: transaction, blockNumber } = executionLog;
    const receipt = await receiptAt(at, { transaction, block: Number(blockNumber) });
    const note = journal.exportFile ? 'It was executed from the file.' : BY_OTHERS;
    if (receipt) return resultByReceipt(receipt, step, note);
  }
  const isKnownExecuted = wasExecuted === true || executionLog !== undefined;
  if (!isKnownExecuted && complete) return { status: 'failed', note: otherwise };

  const paysOnlyCoin = step.payments.every(({ asset }) => asset.token === null);
  if (paysOnlyCoin && !isKnownExecuted) {
    throw new StuckFundsError('it cannot be told whether the call was executed', {
      why: `${operation.name} no longer waits, and the endpoint did not serve the logs that say why.`,
      next: `Resume with another endpoint, or ${explorerAdvice(at)}. Or look it up yourself, and run stuck-funds resume --abandon.`,
    });
  }
  if (paysOnlyCoin || (await arrivedOutside(at, journal, step))) {
    return {
      status: 'done',
      arrived: step.payments.map(({ arrives }) => arrives),
      note: BY_OTHERS,
    };
  }
  if (!wasExecuted) return { status: 'failed', note: otherwise };
  const note = 'Someone else executed it, but the payment does not show on chain.';
  return { status: 'failed', note };
}
