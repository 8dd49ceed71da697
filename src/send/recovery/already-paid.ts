import type { RpcTransaction, Snapshot } from '../../chain/chain';
import { checksum, toAddress } from '../../model/address';
import { describeAmount } from '../../model/asset';
import { StuckFundsError } from '../../model/errors';
import type { StepResult } from '../../model/plan';
import type { Payment, Step } from '../../model/step';
import { groupBy, max, min, sum, zip } from '../../model/utils/collections';
import { paymentHolders } from '../../plan/simulate-steps';
import type { JournalView } from '../../store/journal';
import { changesAround, delivers, deliversAll, loggedAmount } from '../arrivals';
import { brokenCheck, verifyStep } from '../verify-step';
import { movesSincePlan } from './moves-since-plan';
import { type UnplannedTransaction, unplannedTransactions } from './unplanned-transactions';

export const PLAN_AGAIN = 'Run the command again, to plan from the chain as it is now.';

const cannotTell = (why: string): StuckFundsError =>
  new StuckFundsError('it cannot be told whether this payment has already been made', {
    why,
    next: 'Resume with an archive endpoint. Or check the recipient on an explorer, and run stuck-funds resume --abandon.',
  });

/**
 * Whether a transfer of `got` is this payment. A transfer of more than was planned is some other
 * payment.
 */
export const isThePayment = (payment: Payment, got: bigint): boolean =>
  delivers(payment, got) && got <= payment.amount;

/** The native coin has no logs, so balances are read around the transaction. */
export async function coinMoved(
  at: Snapshot,
  { tx, receipt }: UnplannedTransaction,
  payment: Payment,
): Promise<{ left: bigint; arrived: bigint }> {
  const { asset, from, to } = payment;
  const isDirect = toAddress(tx.from) === from && tx.to && toAddress(tx.to) === to;
  if (isDirect) return { left: BigInt(tx.value), arrived: BigInt(tx.value) };
  if (tx.input === '0x') return { left: 0n, arrived: 0n };
  const changes = await changesAround(at, receipt, paymentHolders([payment]));
  const sourceChange = changes.of({ asset, account: from });
  const recipientChange = changes.of({ asset, account: to });
  if (sourceChange === undefined || recipientChange === undefined) {
    throw cannotTell(
      `The endpoint no longer has the balances around ${tx.hash}, which the signer sent.`,
    );
  }
  return { left: max(0n, -sourceChange), arrived: max(0n, recipientChange) };
}

/** What one transaction of the signer took from a payment's source and gave to its recipient. */
export async function paidInTransaction(
  at: Snapshot,
  unplanned: UnplannedTransaction,
  payment: Payment,
): Promise<bigint> {
  if (payment.asset.token) return loggedAmount(unplanned.receipt.logs, payment);
  const { left, arrived } = await coinMoved(at, unplanned, payment);
  return min(left, arrived);
}

/**
 * For each payment, what each transaction outside the plan has moved from its source to its
 * recipient.
 */
async function paidOutside(
  at: Snapshot,
  journal: JournalView,
  payments: Payment[],
  unplanned: UnplannedTransaction[] | null,
): Promise<bigint[][]> {
  const { logs, complete } = await movesSincePlan(at, journal.plan, payments);
  if (!complete) throw cannotTell('The endpoint did not serve the logs since the plan was made.');
  const logsByTransaction = groupBy(logs, ({ transactionHash }) => transactionHash);
  // The signer's receipts are added, since the logs can miss a transaction: a node that lags serves
  // no logs and no error, and a reorg may have put a transaction before the plan's block.
  for (const { tx, receipt } of unplanned ?? []) logsByTransaction.set(tx.hash, receipt.logs);
  const outside = [...logsByTransaction].filter(([hash]) => !journal.accountsFor(hash));
  return Promise.all(
    payments.map((payment) => {
      if (payment.asset.token) {
        return outside.map(([, transactionLogs]) => loggedAmount(transactionLogs, payment));
      }
      if (unplanned) {
        return Promise.all(
          unplanned.map((transaction) => paidInTransaction(at, transaction, payment)),
        );
      }
      throw cannotTell(
        'The signer has sent other transactions since the plan was made, and they could not all be found.',
      );
    }),
  );
}

/** What has arrived of each payment outside the plan, if all of them have. */
export async function arrivedOutside(
  at: Snapshot,
  journal: JournalView,
  step: Step,
): Promise<bigint[] | undefined> {
  const unplanned = await unplannedTransactions(at, journal);
  const arrived = (await paidOutside(at, journal, step.payments, unplanned)).map(sum);
  return deliversAll(step.payments, arrived) ? arrived : undefined;
}

function isSameCall(tx: RpcTransaction, { to, data, value }: Step): boolean {
  const target = tx.to && toAddress(tx.to);
  return target === to && tx.input === data && BigInt(tx.value) === value;
}

/**
 * Done if every payment was made outside the plan, and failed if any other amount has arrived.
 * `transfers` has, for each payment, what each outside transaction paid.
 */
function resultIfPaid(
  { payments, mustFinish }: Step,
  transfers: bigint[][],
): StepResult | undefined {
  const arrived = zip(payments, transfers).map(
    ([payment, amounts]) => amounts.find((got) => isThePayment(payment, got)) ?? sum(amounts),
  );
  const arrivals = zip(payments, arrived);
  if (arrivals.every(([payment, got]) => isThePayment(payment, got))) {
    return { status: 'done', arrived, note: 'It was paid outside this plan.' };
  }
  const firstArrival = arrivals.find(([, got]) => got > 0n);
  if (!firstArrival) return undefined;
  const [{ asset, to, amount }, got] = firstArrival;
  const next = mustFinish
    ? `If that was for something else, send the ${describeAmount(amount, asset)} yourself, and resume.`
    : PLAN_AGAIN;
  const note = `${checksum(to)} has got ${describeAmount(got, asset)} outside this plan. ${next}`;
  return { status: 'failed', note };
}

/** The step's result if it has already happened, in whole or in part. */
export async function findAlreadyDone(
  at: Snapshot,
  journal: JournalView,
  step: Step,
  unplanned: UnplannedTransaction[] | null,
): Promise<StepResult | undefined> {
  const { payments, checks, makes } = step;
  // The same call does not show that the contract at `makes` was created: a factory with a counter
  // makes a new address at each call. `recheckCreation` looks at the code there.
  if (makes) return undefined;
  for (const { tx, receipt } of unplanned ?? []) {
    if (!isSameCall(tx, step)) continue;
    const result = await verifyStep(at, step, receipt);
    if (result.status !== 'failed') {
      return { note: 'Another transaction of the signer did it.', ...result };
    }
  }
  if (payments.length === 0) {
    if (checks.length === 0 || (await brokenCheck(at, checks))) return undefined;
    return { status: 'done', note: 'It had already been done.' };
  }
  return resultIfPaid(step, await paidOutside(at, journal, payments, unplanned));
}
