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
  type RpcLog,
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

/** What a key has sent, from the first nonce that a file has for it. */
async function sentByKey(
  at: Snapshot,
  key: Address,
  fileNonces: number[],
  planBlock: number,
): Promise<RpcTransaction[]> {
  const firstNonce = Math.min(...fileNonces);
  const nextNonce = await nonceAt(at, key);
  const endNonce = Math.min(nextNonce, firstNonce + fileNonces.length + OTHER_NONCES);
  const searches: Promise<RpcTransaction | undefined>[] = [];
  for (let nonce = firstNonce; nonce < endNonce; nonce += 1) {
    searches.push(transactionWithNonce(at, key, nonce, planBlock));
  }
  return (await Promise.all(searches)).filter(isPresent);
}

/** A payment of the coin leaves no log, so what a key has sent since is found by its nonces. */
async function sentByKeys(
  at: Snapshot,
  { block }: Plan,
  exported: ExportedStep[],
): Promise<RpcTransaction[]> {
  const keySteps = exported.filter(
    ({ step, nonce }) => senderOf(step).kind === 'key' && nonce !== undefined,
  );
  const byKey = groupBy(keySteps, ({ step }) => senderOf(step).address);
  const lists = [...byKey].map(([key, ofKey]) => {
    const nonces = ofKey.map(({ nonce }) => nonce as number);
    return sentByKey(at, key, nonces, block);
  });
  return (await Promise.all(lists)).flat();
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
  const readings: Promise<{ logs: RpcLog[]; complete: boolean }>[] = safes.map((safe) =>
    readEvents(at, safe, executed, block + 1),
  );
  if (sources.length > 0) readings.push(recentTransfers(at, sources, assets, block + 1));
  const lists = await Promise.all(readings);
  const logs = lists.flatMap((list) => list.logs);
  const hashes = unique(logs.map(({ transactionHash }) => transactionHash));
  // A batch whose execution is not found stays pending, so its lots are not paid again.
  const transactions = await Promise.all(
    hashes.slice(0, MAX_TRANSACTIONS).map((hash) => getTransaction(at, hash)),
  );
  const fetched = transactions.filter(isPresent);
  return {
    later: [...fetched, ...(await sentByKeys(at, plan, exported))],
    complete: lists.every(({ complete }) => complete) && fetched.length === hashes.length,
  };
}

/**
 * Whether some calldata has a step's call inside it. A Safe and MultiSend both carry a call's data
 * as it is, and put its value right after its target.
 */
export function carries(input: Hex, { to, value, data }: Step): boolean {
  if (data === '0x') return input.includes(`${to?.slice(2)}${wordOf(value)}`);
  return input.includes(data.slice(2));
}

function makes(tx: RpcTransaction, step: Step): boolean {
  if (carries(tx.input, step)) return true;
  return step.data === '0x' && tx.to?.toLowerCase() === step.to && BigInt(tx.value) === step.value;
}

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
 * The transactions that may have made a step without its memo. Steps that differ only in their
 * memos share such calls in order: the second step is made only by a second call. A file that is
 * bound to a nonce is sent as it is, with its memos.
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
  if (kind !== 'safe' || nonce === undefined || (await readNonce(at, address)) <= nonce) {
    return undefined;
  }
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

function hasSameCall({ plan }: Journal, { data }: Step): boolean {
  const bare = withoutMemo(data);
  return plan.steps.some((step) => withoutMemo(step.data) === bare);
}

/** `earlier` are the executions that have been found for other journals. */
async function executionsOf(
  at: Snapshot,
  journal: Journal,
  otherJournals: Journal[],
  earlier: Execution[],
): Promise<Execution[]> {
  const exported = exportedSteps(journal);
  if (exported.length === 0) return [];
  const countsForAnotherPlan = ({ hash }: RpcTransaction): boolean =>
    otherJournals.some((otherJournal) => otherJournal.accountsFor(hash)) ||
    earlier.some(({ result }) => result.transaction === hash);
  const { later, complete } = await laterTransactions(at, journal.plan, exported);
  const executions: Execution[] = [];
  for (const exportedStep of exported) {
    const { index, step } = exportedStep;
    let carriers = [
      ...later.filter((tx) => makes(tx, step)),
      ...makersWithoutMemo(later, exportedStep, exported),
    ];
    // One transaction may execute several different batches, so it is left to another plan only
    // for the same call.
    if (otherJournals.some((otherJournal) => hasSameCall(otherJournal, step))) {
      carriers = carriers.filter((tx) => !countsForAnotherPlan(tx));
    }
    const wasNeverMade = complete && carriers.length === 0;
    const result = wasNeverMade
      ? await resultIfReplaced(at, exportedStep)
      : await resultOf(at, carriers, step);
    if (result) executions.push({ journal, step: index, result });
  }
  return executions;
}

/**
 * The exported steps that have since been executed. Two batches may hold the same call, so a
 * transaction counts for only one of them.
 */
export async function findExecutions(at: Snapshot, journals: Journal[]): Promise<Execution[]> {
  const executions: Execution[] = [];
  for (const journal of journals) {
    const otherJournals = journals.filter((candidate) => candidate !== journal);
    executions.push(...(await executionsOf(at, journal, otherJournals, executions)));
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
  const batches: ExportedBatch[] = [];
  for (const journal of ofSubject) {
    const executedSteps = new Set(executed.get(journal)?.map(({ step }) => step));
    const pending = exportedSteps(journal).filter(
      ({ index, step }) => subjectOf(journal.plan, step) === subject && !executedSteps.has(index),
    );
    const [first] = pending;
    if (!first) continue;
    const payments = pending.flatMap(({ step }) => takenIn(journal.plan, step));
    batches.push({ id: planId(journal), file: first.file, payments });
  }
  return batches;
}
