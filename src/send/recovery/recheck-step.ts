import type { Snapshot } from '../../chain/chain';
import { assetName } from '../../model/asset';
import type { Payment, Step, StepResult } from '../../model/plan';
import { zip } from '../../model/utils/collections';
import { sentence } from '../../model/utils/text';
import { batchPaying } from '../../plan/payouts/exported-batches';
import { paymentHolders, type Simulation, simulateSteps } from '../../plan/simulate-steps';
import { pendingBatches } from '../admins/exported-batches';
import { delivers } from '../arrivals';
import { noteBalances } from '../balances';
import { journalsOf } from '../journals';
import { refusalOf } from '../presigned';
import { brokenCheck } from '../verify-step';
import { findAlreadyDone, PLAN_AGAIN } from './already-paid';
import { findMovedAsset } from './funds-moved';
import { type Rechecking, recheckDue } from './recheck-due';
import { unplannedTransactions } from './unplanned-transactions';

/** A plan made through the library may be older than a batch that pays the same lots. */
async function inAnotherBatch(run: Rechecking, at: Snapshot, { payments }: Step): Promise<string | undefined> {
  const { id, plan } = run.journal.header;
  const { subject } = plan;
  if (!subject || !payments.some(({ from, lots }) => from === subject && lots?.length)) return undefined;
  run.batches ??= journalsOf(at, run.stateDir).then((all) =>
    pendingBatches(
      at,
      all.filter(({ header }) => header.id !== id),
      subject,
    ),
  );
  const batch = batchPaying(await run.batches, payments);
  return batch && `the batch ${batch.file} is to pay it`;
}

/** The one check before a step is signed. It returns a result if the step is done already, or must not be sent. */
export async function recheckStep(run: Rechecking, at: Snapshot, step: Step): Promise<StepResult | undefined> {
  const { journal } = run;
  const unplanned = await unplannedTransactions(at, journal);
  const done = await findAlreadyDone(at, journal, step, unplanned);
  if (done) return done;
  const moved = await findMovedAsset(at, journal, step, unplanned);
  if (moved)
    return {
      status: 'failed',
      note: `Some ${assetName(moved)} has left the contract since the plan was made. ${PLAN_AGAIN}`,
    };
  const undue = (await inAnotherBatch(run, at, step)) ?? (await recheckDue(run, at, step));
  if (undue) return { status: 'failed', note: `It was not sent, since ${undue}. ${PLAN_AGAIN}` };
  const refusal = step.enables && (await refusalOf(at, step.enables));
  if (refusal) return refusal;
  const outdated = await brokenCheck(at, step.requires ?? []);
  if (outdated) return { status: 'failed', note: sentence(`it was not sent, since ${outdated.otherwise}`) };
  const [{ problem, arrived, before = [] }] = (await simulateSteps(at, [step], journal.plan)) as [Simulation];
  noteBalances(at, paymentHolders(step.payments), before);
  // A distributor that is short by one unit pays no one.
  const isEnough = (payment: Payment, got: bigint): boolean =>
    payment.to === journal.plan.distributor?.address ? got >= payment.arrives : delivers(payment, got);
  const short = zip(step.payments, arrived).some((pair) => !isEnough(...pair))
    ? 'less would arrive than was planned'
    : undefined;
  const reason = problem ?? short;
  return reason
    ? { status: 'failed', note: sentence(`it was not sent, since in a fresh simulation ${reason}`) }
    : undefined;
}
