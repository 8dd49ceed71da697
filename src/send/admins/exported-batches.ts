// A batch that moves funds out of a contract stays in the journal until the Safe executes it or it is given up.
import { resolve } from 'node:path';
import { topicOf } from '../../chain/abi';
import { getReceipt, getTransaction, type RpcTransaction, type Snapshot } from '../../chain/chain';
import { readEvents } from '../../history/logs/rare-events';
import { recentTransfers } from '../../history/logs/recent-transfers';
import { type Address, type Hex, wordOf } from '../../model/address';
import { InputError } from '../../model/errors';
import type { Plan, Step, StepResult } from '../../model/plan';
import { groupBy, isPresent, unique } from '../../model/utils/collections';
import type { ExportedBatch } from '../../plan/payouts/exported-batches';
import type { Journal } from '../../store/journal';
import { loggedAmount } from '../arrivals';
import { planId } from '../journals';

/** A Safe with more transactions than this since a batch was written is not searched further, and the batch stays open. */
const MAX_TRANSACTIONS = 1000;

export const movesFunds = ({ subject, steps }: Plan): boolean =>
  steps.some(({ payments }) => payments.some(({ from }) => from === subject));

interface Exported {
  index: number;
  step: Step;
  file: string;
}

function exportedSteps(journal: Journal): Exported[] {
  return (journal.closed ? [] : journal.plan.steps).flatMap((step, index) => {
    const { status, file } = journal.stateOf({ step: index, phase: 'call' }).result ?? {};
    return status === 'exported' && file ? [{ index, step, file }] : [];
  });
}

/** The file of a plan for which nothing can be done until the Safe has executed it. */
export function awaitedFile(journal: Journal): string | undefined {
  const isJudged = journal.plan.steps.every(
    ({ entries }, step) => entries || journal.stateOf({ step, phase: 'call' }).result,
  );
  return isJudged ? exportedSteps(journal)[0]?.file : undefined;
}

export function refuseOverwriting(journals: Journal[], path: string): void {
  const earlier = journals.find((journal) => exportedSteps(journal).some(({ file }) => file === resolve(path)));
  if (!earlier) return;
  throw new InputError(`${path} holds a batch that has not been executed`, {
    why: 'Writing over it would lose its payments, which this plan leaves out. Nothing was written.',
    next: `Give another file, or give that batch up first: stuck-funds resume --abandon ${planId(earlier)}`,
  });
}

/** What the Safe has executed since the plan was made, and whatever else has moved the plan's tokens out of the contract. */
async function laterTransactions(at: Snapshot, { block, subject }: Plan, steps: Step[]): Promise<RpcTransaction[]> {
  const assets = steps.flatMap(({ payments }) => payments.map(({ asset }) => asset));
  const executed = [topicOf('ExecutionSuccess(bytes32,uint256)')];
  const lists = await Promise.all([
    ...unique(steps.map(({ actor }) => actor.address)).map((safe) => readEvents(at, safe, executed, block + 1)),
    recentTransfers(at, [subject as Address], assets, block + 1),
  ]);
  // A batch whose execution is not found stays pending, so its lots are not paid again.
  const hashes = unique(lists.flatMap(({ logs }) => logs.map(({ transactionHash }) => transactionHash)));
  return (await Promise.all(hashes.slice(0, MAX_TRANSACTIONS).map((hash) => getTransaction(at, hash)))).filter(
    isPresent,
  );
}

/** A Safe and MultiSend both carry a call's calldata as it is, and put its value right after its target. */
const carries = ({ input }: RpcTransaction, { to, value, data }: Step): boolean =>
  input.includes(data === '0x' ? `${to?.slice(2)}${wordOf(value)}` : data.slice(2));

async function resultOf(at: Snapshot, { hash, blockNumber }: RpcTransaction, { payments }: Step): Promise<StepResult> {
  const logs = (await getReceipt(at, hash))?.logs ?? [];
  const arrived = payments.map((payment) => (payment.asset.token ? loggedAmount(logs, payment) : payment.arrives));
  const status = arrived.every((amount) => amount > 0n)
    ? 'done'
    : arrived.some((amount) => amount > 0n)
      ? 'partial'
      : 'failed';
  return { status, transaction: hash, block: Number(blockNumber), arrived, note: 'The Safe executed it.' };
}

export interface Execution {
  journal: Journal;
  step: number;
  result: StepResult;
}

/** The exported steps that have since been executed. Two batches may hold the same call, so a transaction counts for one. */
export async function findExecutions(at: Snapshot, journals: Journal[]): Promise<Execution[]> {
  const executions: Execution[] = [];
  for (const journal of journals) {
    const exported = exportedSteps(journal);
    if (exported.length === 0) continue;
    const isAnothers = (hash: Hex): boolean =>
      journals.some((other) => other !== journal && other.accountsFor(hash)) ||
      executions.some((found) => found.journal !== journal && found.result.transaction === hash);
    const later = await laterTransactions(
      at,
      journal.plan,
      exported.map(({ step }) => step),
    );
    for (const { index, step } of exported) {
      const carriers = later.filter((tx) => carries(tx, step));
      // One transaction may execute several different batches.
      const hasTwin = journals.some(
        (other) => other !== journal && other.plan.steps.some(({ data }) => data === step.data),
      );
      const tx = carriers.find(({ hash }) => !hasTwin || !isAnothers(hash));
      if (tx) executions.push({ journal, step: index, result: await resultOf(at, tx, step) });
    }
  }
  return executions;
}

/** The batches that have yet to take something out of a contract. */
export async function pendingBatches(at: Snapshot, journals: Journal[], subject: Address): Promise<ExportedBatch[]> {
  const own = journals.filter(({ header }) => header.plan.subject === subject);
  const executed = groupBy(await findExecutions(at, own), ({ journal }) => journal);
  return own.flatMap((journal) => {
    const pending = exportedSteps(journal).filter(
      ({ index }) => !executed.get(journal)?.some(({ step }) => step === index),
    );
    const payments = pending.flatMap(({ step }) => step.payments.filter(({ from }) => from === subject));
    return pending[0] ? [{ id: planId(journal), file: pending[0].file, payments }] : [];
  });
}
