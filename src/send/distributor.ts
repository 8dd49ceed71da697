import type { RpcReceipt, Snapshot } from '../chain/chain';
import { readPaid } from '../chain/contracts/distributor';
import { type Address, checksum } from '../model/address';
import { StuckFundsError } from '../model/errors';
import type { Plan, StepResult } from '../model/plan';
import { type RefundListEntry, treeFileText, treeOf } from '../model/refunds/refund-list';
import type { Step } from '../model/step';
import { zip } from '../model/utils/collections';
import { count, sentence } from '../model/utils/text';
import { type Simulation, simulateSteps, UNGUARDED } from '../plan/simulate-steps';
import { bundlesOf } from '../plan/through-admins/bundles';
import { readIfPresent, writeAtomically } from '../store/files';
import type { Journal } from '../store/journal';
import type { Task } from '../store/journal-format';
import { PLAN_AGAIN } from './recovery/already-paid';
import { type PushSession, whyPushIsHeld } from './recovery/recheck-push';

/**
 * A push is a step that has the distributor pay entries of its list. Reads which of them are paid.
 */
async function readPushResult(
  at: Snapshot,
  { distributor }: Plan,
  step: Step,
): Promise<StepResult> {
  const paid = await readPaid(at, step.to as Address, step.entries ?? []);
  const arrived = zip(step.payments, paid).map(([{ arrives, amount }, isPaid]) =>
    isPaid ? arrives || amount : 0n,
  );
  const unpaid = paid.filter((isPaid) => !isPaid).length;
  if (unpaid === 0) return { status: 'done', arrived };
  const note = `The distributor has not paid ${count(unpaid, 'refund')}. Try again, and see why, with stuck-funds claim ${distributor?.treeFile}`;
  return { status: unpaid < paid.length ? 'partial' : 'failed', arrived, note };
}

/** Whether a step has been signed, or written to a file that someone may send. */
function mayBeOnItsWay(journal: Journal, step: number): boolean {
  if (journal.exportFile !== undefined) return true;
  const bundle = bundlesOf(journal.plan.steps).find((places) => places.includes(step));
  const tasks = journal.tasksOf(bundle?.[0] ?? step);
  return tasks.some(({ attempts, result }) => attempts.length > 0 || result?.status === 'exported');
}

/**
 * A failure if another transaction has taken the nonce of the distributor's deployment, while its
 * funding may be on the way. The distributor can then never be made at the address that is funded.
 */
export function resultIfAddressLost(journal: Journal, task: Task): StepResult | undefined {
  const { distributor, steps } = journal.plan;
  if (!distributor || steps[task.step]?.record?.address !== distributor.address) return undefined;
  if (journal.stateOf(task).attempts.length > 0) return undefined;
  const mayBeFunded = steps.some(
    ({ payments }, step) =>
      payments.some(({ to }) => to === distributor.address) && mayBeOnItsWay(journal, step),
  );
  if (!mayBeFunded) return undefined;
  const note = `A reorg gave its nonce to another transaction, so there will never be a distributor at ${checksum(distributor.address)}. Whatever the later steps send there is lost: cancel any that is still pending. ${PLAN_AGAIN}`;
  return { status: 'failed', note };
}

/** A result if the push would pay nothing, or would pay someone who may have been paid. */
export async function recheckPush(
  at: Snapshot,
  sending: PushSession,
  step: Step,
): Promise<StepResult | undefined> {
  const { plan } = sending.journal;
  const result = await readPushResult(at, plan, step);
  if (result.status === 'done') return { ...result, note: 'Someone else has had them paid.' };
  const held = await whyPushIsHeld(at, sending, step, result.arrived);
  if (held) {
    return {
      ...result,
      note: `It was not sent. ${held} Pay the others with stuck-funds claim ${plan.distributor?.treeFile}`,
    };
  }
  const simulations = await simulateSteps(at, [step], UNGUARDED);
  const { left, reverted, problem } = simulations[0] as Simulation;
  if (!reverted && left.some((amount) => amount > 0n)) return undefined;
  const outcome = reverted ? problem : 'it pays no one';
  const why = sentence(`it was not sent, since in a fresh simulation ${outcome}`);
  return { ...result, note: `${why} ${result.note}` };
}

export async function verifyPush(
  now: Snapshot,
  plan: Plan,
  step: Step,
  receipt: RpcReceipt,
): Promise<StepResult> {
  const where = { transaction: receipt.transactionHash, block: Number(receipt.blockNumber) };
  const result = await readPushResult(now, plan, step);
  if (Number(receipt.status) === 1) return { ...result, ...where };
  return {
    ...result,
    ...where,
    status: 'failed',
    note: `The transaction reverted. ${result.note ?? ''}`.trim(),
  };
}

export function entriesOf({ steps }: Plan): RefundListEntry[] {
  const listed = steps.flatMap(({ entries: indexes = [], payments }) => zip(indexes, payments));
  return listed.map(([index, { asset, to, amount }]) => ({ index, asset, recipient: to, amount }));
}

/** The content of the file for a plan's distributor. */
export const listTextOf = (plan: Plan): string =>
  treeFileText(treeOf(entriesOf(plan)), plan.chainId, plan.distributor?.address as Address);

/**
 * Written once the distributor is deployed and before it is funded, since only its list gets the
 * refunds out again.
 */
export function writeTreeFile(plan: Plan): void {
  if (!plan.distributor) return;
  const { address, treeFile } = plan.distributor;
  const tree = treeOf(entriesOf(plan));
  const text = treeFileText(tree, plan.chainId, address);
  const existing = readIfPresent(treeFile);
  if (existing === text) return;
  if (existing !== undefined && !existing.includes(tree.root)) {
    throw new StuckFundsError(`${treeFile} is in the way of the distributor's list`, {
      why: 'It holds something else, and has been left as it is.',
      next: 'Move it away, and run stuck-funds resume.',
    });
  }
  writeAtomically(treeFile, text);
}
