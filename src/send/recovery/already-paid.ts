import type { Snapshot } from '../../chain/chain';
import { checksum, toAddress } from '../../model/address';
import { describeAmount } from '../../model/asset';
import { StuckFundsError } from '../../model/errors';
import type { Payment, Step, StepResult } from '../../model/plan';
import { groupBy, max, min, sum, zip } from '../../model/utils/collections';
import { paymentHolders } from '../../plan/simulate-steps';
import type { JournalView } from '../../store/journal';
import { changesAround, delivers, loggedAmount } from '../arrivals';
import { brokenCheck, verifyStep } from '../verify-step';
import { movesSincePlan } from './moves-since-plan';
import { type UnplannedTransaction, unplannedTransactions } from './unplanned-transactions';

export const PLAN_AGAIN = 'Run the command again, to plan from the chain as it is now.';

const cannotTell = (why: string): StuckFundsError =>
  new StuckFundsError('it cannot be told whether this payment has already been made', {
    why,
    next: 'Resume with an archive endpoint. Or check the recipient on an explorer, and run stuck-funds resume --abandon.',
  });

/** More than was planned is some other payment. */
export const isThePayment = (payment: Payment, got: bigint): boolean => delivers(payment, got) && got <= payment.amount;

/** The native coin has no logs, so balances are read around the transaction. */
export async function coinMoved(
  at: Snapshot,
  { tx, receipt }: UnplannedTransaction,
  payment: Payment,
): Promise<[bigint, bigint]> {
  const { asset, from, to } = payment;
  if (toAddress(tx.from) === from && tx.to && toAddress(tx.to) === to) return [BigInt(tx.value), BigInt(tx.value)];
  if (tx.input === '0x') return [0n, 0n];
  const changes = await changesAround(at, receipt, paymentHolders([payment]));
  const [own, gain] = [from, to].map((account) => changes.of({ asset, account }));
  if (own === undefined || gain === undefined)
    throw cannotTell(`The endpoint no longer has the balances around ${tx.hash}, which the signer sent.`);
  return [max(0n, -own), max(0n, gain)];
}

/** What one transaction of the signer took from a payment's source and gave to its recipient. */
export async function paidBy(at: Snapshot, unplanned: UnplannedTransaction, payment: Payment): Promise<bigint> {
  return payment.asset.token
    ? loggedAmount(unplanned.receipt.logs, payment)
    : min(...(await coinMoved(at, unplanned, payment)));
}

/** For each payment, what each transaction outside the plan has moved from its source to its recipient. */
async function paidOutside(
  at: Snapshot,
  journal: JournalView,
  payments: Payment[],
  unplanned: UnplannedTransaction[] | null,
): Promise<bigint[][]> {
  const { logs, complete } = await movesSincePlan(at, journal.plan, payments);
  if (!complete) throw cannotTell('The endpoint did not serve the logs since the plan was made.');
  // A node that lags serves no logs and no error, and a reorg may have put a transaction before the plan's block.
  const outside = new Map([
    ...groupBy(logs, ({ transactionHash }) => transactionHash),
    ...(unplanned ?? []).map(({ tx, receipt }) => [tx.hash, receipt.logs] as const),
  ]);
  const logged = [...outside].flatMap(([hash, own]) => (journal.accountsFor(hash) ? [] : [own]));
  return Promise.all(
    payments.map((payment) => {
      if (payment.asset.token) return logged.map((own) => loggedAmount(own, payment));
      if (unplanned) return Promise.all(unplanned.map((other) => paidBy(at, other, payment)));
      throw cannotTell(
        'The signer has sent other transactions since the plan was made, and they could not all be found.',
      );
    }),
  );
}

/** What has arrived of each payment outside the plan, if all of them have. */
export async function arrivedOutside(at: Snapshot, journal: JournalView, step: Step): Promise<bigint[] | undefined> {
  const arrived = (await paidOutside(at, journal, step.payments, await unplannedTransactions(at, journal))).map(sum);
  return zip(step.payments, arrived).every((pair) => delivers(...pair)) ? arrived : undefined;
}

/** The step's result if it has already happened, in whole or in part. */
export async function findAlreadyDone(
  at: Snapshot,
  journal: JournalView,
  step: Step,
  unplanned: UnplannedTransaction[] | null,
): Promise<StepResult | undefined> {
  const { payments, checks, makes } = step;
  // Its code alone says whether it has been made: the same call makes another address each time, if a count decides.
  if (makes) return undefined;
  const twins = unplanned?.filter(
    ({ tx }) => (tx.to && toAddress(tx.to)) === step.to && tx.input === step.data && BigInt(tx.value) === step.value,
  );
  for (const { receipt } of twins ?? []) {
    const result = await verifyStep(at, step, receipt);
    if (result.status !== 'failed') return { note: 'Another transaction of the signer did it.', ...result };
  }
  if (payments.length === 0) {
    return checks.length > 0 && !(await brokenCheck(at, checks))
      ? { status: 'done', note: 'It had already been done.' }
      : undefined;
  }
  const arrived = zip(payments, await paidOutside(at, journal, payments, unplanned)).map(
    ([payment, amounts]) => amounts.find((got) => isThePayment(payment, got)) ?? sum(amounts),
  );
  if (zip(payments, arrived).every((pair) => isThePayment(...pair)))
    return { status: 'done', arrived, note: 'It was paid outside this plan.' };
  const [payment, amount] = zip(payments, arrived).find(([, got]) => got > 0n) ?? [];
  if (payment && amount) {
    const next = step.mustFinish
      ? `If that was for something else, send the ${describeAmount(payment.amount, payment.asset)} yourself, and resume.`
      : PLAN_AGAIN;
    return {
      status: 'failed',
      note: `${checksum(payment.to)} has got ${describeAmount(amount, payment.asset)} outside this plan. ${next}`,
    };
  }
  return undefined;
}
