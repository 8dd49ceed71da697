// A batch that moves funds out of a contract stays in the journal until the Safe executes it or it
// is given up.
import { resolve } from 'node:path';
import { throughWrappers } from '../../authority/ask-admin';
import { readNonce } from '../../authority/safe-transaction';
import { topicOf } from '../../chain/abi';
import {
  getReceipt,
  getTransaction,
  nonceAt,
  type RpcTransaction,
  type Snapshot,
} from '../../chain/chain';
import { readEvents } from '../../history/logs/rare-events';
import { recentTransfers } from '../../history/logs/recent-transfers';
import { type Address, type Hex, wordOf } from '../../model/address';
import type { Authority } from '../../model/authority';
import { InputError } from '../../model/errors';
import { type Plan, type StepResult, subjectOf, subjectsOf, takenIn } from '../../model/plan';
import { isMemoAt, withoutMemo } from '../../model/refunds/memo';
import type { Step } from '../../model/step';
import { groupBy, isPresent, unique } from '../../model/utils/collections';
import type { ExportedBatch } from '../../plan/payouts/exported-batches';
import type { Journal } from '../../store/journal';
import { planId } from '../journals';
import { transactionWithNonce } from '../recovery/unplanned-transactions';
import { resultByReceipt } from './executed-elsewhere';

/**
 * A Safe with more transactions than this since a batch was written is not searched further, and
 * the batch stays open.
 */
const MAX_TRANSACTIONS = 1000;
/** How many of a key's nonces are searched, beyond those that the file has for it. */
const OTHER_NONCES = 20;

interface ExportedStep {
  index: number;
  step: Step;
  file: string;
  nonce: number | undefined;
}

export function exportedSteps(journal: Journal): ExportedStep[] {
  if (journal.closed) return [];
  const exported: ExportedStep[] = [];
  for (const [index, step] of journal.plan.steps.entries()) {
    const { status, file, nonce } = journal.stateOf({ step: index, phase: 'call' }).result ?? {};
    if (status === 'exported' && file) exported.push({ index, step, file, nonce });
  }
  return exported;
}

/** The file of a plan for which nothing can be done until the Safe has executed it. */
export function awaitedFile(journal: Journal): string | undefined {
  const isJudged = journal.plan.steps.every(
    ({ entries }, step) => entries || journal.stateOf({ step, phase: 'call' }).result,
  );
  return isJudged ? exportedSteps(journal)[0]?.file : undefined;
}

export function refuseOverwriting(journals: Journal[], path: string): void {
  const awaitsPath = (journal: Journal): boolean =>
    (!journal.closed && journal.exportFile === resolve(path)) ||
    exportedSteps(journal).some(({ file }) => file === resolve(path));
  const earlier = journals.find(awaitsPath);
  if (!earlier) return;
  throw new InputError(`${path} holds a batch that has not been executed`, {
    why: 'Writing over it would lose its payments, which this plan leaves out. Nothing was written.',
    next: `Give another file, or give that batch up first: stuck-funds resume --abandon ${planId(earlier)}`,
  });
}

/** The Safe or the key whose transaction makes an exported step. */
export const senderOf = ({ actor }: Step): Authority => throughWrappers(actor);

/** A payment of the coin leaves no log, so what a key has sent since is found by its nonces. */
async function sentByKeys(
  at: Snapshot,
  { block }: Plan,
  exported: ExportedStep[],
): Promise<RpcTransaction[]> {
  const keySteps = exported.filter(
    ({ step, nonce }) => senderOf(step).kind === 'key' && nonce !== undefined,
  );
  const lists = [...groupBy(keySteps, ({ step }) => senderOf(step).address)].map(
    async ([key, ofKey]) => {
      const firstNonce = Math.min(...ofKey.map(({ nonce }) => nonce as number));
      const usedCount = Math.min(
        (await nonceAt(at, key)) - firstNonce,
        ofKey.length + OTHER_NONCES,
      );
      return Promise.all(
        Array.from({ length: Math.max(0, usedCount) }, (_, offset) =>
          transactionWithNonce(at, key, firstNonce + offset, block),
        ),
      );
    },
  );
  return (await Promise.all(lists)).flat().filter(isPresent);
}

/**
 * What the senders have executed since the plan was made, and whatever else has moved the plan's
 * tokens out of the contract.
 */
async function laterTransactions(
  at: Snapshot,
  plan: Plan,
  exported: ExportedStep[],
): Promise<{ later: RpcTransaction[]; complete: boolean }> {
  const { block } = plan;
  const sources = plan.payer ? [plan.payer] : subjectsOf(plan);
  const steps = exported.map(({ step }) => step);
  const assets = steps.flatMap(({ payments }) => payments.map(({ asset }) => asset));
  const executed = [topicOf('ExecutionSuccess(bytes32,uint256)')];
  const safeSenders = steps.map(senderOf).filter(({ kind }) => kind === 'safe');
  const safes = unique(safeSenders.map(({ address }) => address));
  const lists = await Promise.all([
    ...safes.map((safe) => readEvents(at, safe, executed, block + 1)),
    ...(sources.length > 0 ? [recentTransfers(at, sources, assets, block + 1)] : []),
  ]);
  // A batch whose execution is not found stays pending, so its lots are not paid again.
  const hashes = unique(
    lists.flatMap(({ logs }) => logs.map(({ transactionHash }) => transactionHash)),
  );
  const transactions = await Promise.all(
    hashes.slice(0, MAX_TRANSACTIONS).map((hash) => getTransaction(at, hash)),
  );
  return {
    later: [...transactions.filter(isPresent), ...(await sentByKeys(at, plan, exported))],
    complete:
      lists.every(({ complete }) => complete) &&
      transactions.length === hashes.length &&
      !transactions.includes(null),
  };
}

/**
 * A Safe and MultiSend both carry a call's calldata as it is, and put its value right after its
 * target.
 */
export const carries = (input: Hex, { to, value, data }: Step): boolean =>
  input.includes(data === '0x' ? `${to?.slice(2)}${wordOf(value)}` : data.slice(2));

const makes = (tx: RpcTransaction, step: Step): boolean =>
  carries(tx.input, step) ||
  (step.data === '0x' && tx.to?.toLowerCase() === step.to && BigInt(tx.value) === step.value);

/**
 * How often a transaction makes the step's call with no memo, as an importer does that builds each
 * call anew.
 */
function timesWithoutMemo({ input }: RpcTransaction, { data }: Step): number {
  const bare = withoutMemo(data).slice(2);
  if (bare.length === data.length - 2) return 0;
  return input
    .split(bare)
    .slice(1)
    .filter((following) => !isMemoAt(following, 0)).length;
}

/**
 * Steps that differ only in their memos share the memo-less calls, in order. A file bound to a
 * nonce keeps its memos.
 */
function makersWithoutMemo(
  later: RpcTransaction[],
  target: ExportedStep,
  exported: ExportedStep[],
): RpcTransaction[] {
  if (target.nonce !== undefined) return [];
  const alike = exported.filter(
    ({ step }) => withoutMemo(step.data) === withoutMemo(target.step.data),
  );
  const makers = later.flatMap((tx) =>
    Array<RpcTransaction>(timesWithoutMemo(tx, target.step)).fill(tx),
  );
  return makers.slice(alike.indexOf(target));
}

/** Undefined if none of these transactions succeeded. */
async function resultOf(
  at: Snapshot,
  carriers: RpcTransaction[],
  step: Step,
): Promise<StepResult | undefined> {
  for (const { hash } of carriers) {
    const receipt = await getReceipt(at, hash);
    const note =
      senderOf(step).kind === 'safe' ? 'The Safe executed it.' : 'It was sent from the file.';
    if (receipt && Number(receipt.status) === 1) return resultByReceipt(receipt, step, note);
  }
  return undefined;
}

/** A Safe's transaction can never be executed once another has taken its nonce. */
async function resultIfReplaced(
  at: Snapshot,
  { step, nonce }: ExportedStep,
): Promise<StepResult | undefined> {
  const { kind, address } = senderOf(step);
  if (kind !== 'safe' || nonce === undefined || (await readNonce(at, address)) <= nonce)
    return undefined;
  return {
    status: 'failed',
    note: `The Safe has used nonce ${nonce} for something else. Run the command again.`,
  };
}

export interface Execution {
  journal: Journal;
  step: number;
  result: StepResult;
}

/**
 * The exported steps that have since been executed. Two batches may hold the same call, so a
 * transaction counts for one.
 */
export async function findExecutions(at: Snapshot, journals: Journal[]): Promise<Execution[]> {
  const executions: Execution[] = [];
  for (const journal of journals) {
    const exported = exportedSteps(journal);
    if (exported.length === 0) continue;
    const otherJournals = journals.filter((candidate) => candidate !== journal);
    const countsForAnotherPlan = (hash: Hex): boolean =>
      otherJournals.some((otherJournal) => otherJournal.accountsFor(hash)) ||
      executions.some(
        (execution) => execution.journal !== journal && execution.result.transaction === hash,
      );
    const { later, complete } = await laterTransactions(at, journal.plan, exported);
    for (const exportedStep of exported) {
      const { index, step } = exportedStep;
      let carriers = [
        ...later.filter((tx) => makes(tx, step)),
        ...makersWithoutMemo(later, exportedStep, exported),
      ];
      // One transaction may execute several different batches, so it is left to another plan only
      // for the same call.
      const bare = withoutMemo(step.data);
      const isInAnotherPlan = otherJournals.some(({ plan }) =>
        plan.steps.some(({ data }) => withoutMemo(data) === bare),
      );
      if (isInAnotherPlan) carriers = carriers.filter(({ hash }) => !countsForAnotherPlan(hash));
      let result = await resultOf(at, carriers, step);
      if (complete && carriers.length === 0) result = await resultIfReplaced(at, exportedStep);
      if (result) executions.push({ journal, step: index, result });
    }
  }
  return executions;
}

/** The batches that have yet to take something out of a contract. */
export async function pendingBatches(
  at: Snapshot,
  journals: Journal[],
  subject: Address,
): Promise<ExportedBatch[]> {
  const ofSubject = journals.filter(({ header }) => subjectsOf(header.plan).includes(subject));
  const executed = groupBy(await findExecutions(at, ofSubject), ({ journal }) => journal);
  return ofSubject.flatMap((journal) => {
    const pending = exportedSteps(journal).filter(
      ({ index, step: exported }) =>
        subjectOf(journal.plan, exported) === subject &&
        !executed.get(journal)?.some(({ step }) => step === index),
    );
    const payments = pending.flatMap(({ step }) => takenIn(journal.plan, step));
    return pending[0] ? [{ id: planId(journal), file: pending[0].file, payments }] : [];
  });
}
