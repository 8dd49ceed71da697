import { getBlock, pin, type RpcBlock, type RpcReceipt, type Snapshot } from '../../chain/chain';
import type { StepResult } from '../../model/plan';
import { zip } from '../../model/utils/collections';
import type { Journal } from '../../store/journal';
import type { Task } from '../../store/journal-format';
import type { Session } from '../session';
import { findReceipt } from '../transactions/wait-for-receipt';
import { ChainMoved, pinSince } from './lagging-node';

type Watched = Pick<Session, 'chain' | 'journal'> & Partial<Pick<Session, 'learnt'>>;

export function noteMined(
  { chain, learnt }: Session,
  { transactionHash, blockHash }: RpcReceipt,
): void {
  const { header } = chain.pinned?.get(blockHash) ?? {};
  if (header) {
    learnt.minedIn.set(transactionHash, { hash: header.hash, parentHash: header.parentHash });
  }
}

const blockJudgedIn = (
  { learnt }: Watched,
  { transaction }: StepResult,
): Pick<RpcBlock, 'hash' | 'parentHash'> | undefined =>
  transaction ? learnt?.minedIn.get(transaction) : undefined;

function finishedTasks(journal: Journal): { task: Task; result: StepResult }[] {
  const finished: { task: Task; result: StepResult }[] = [];
  for (const step of journal.plan.steps.keys()) {
    for (const { task, result } of journal.tasksOf(step)) {
      if (result) finished.push({ task, result });
    }
  }
  return finished;
}

/**
 * Whether a result's transaction is still in its block. One that a reorg has moved to another block
 * ran on other state, so its result does not stand.
 */
async function stands(watched: Watched, result: StepResult): Promise<boolean> {
  const { chain } = watched;
  const { transaction, block, status } = result;
  if (!transaction || block === undefined) return true;
  const judgedIn = blockJudgedIn(watched, result);
  if (judgedIn && (await getBlock(chain, block))?.hash === judgedIn.hash) return true;
  const receipt = await findReceipt(chain, [transaction]);
  if (receipt) {
    if (Number(receipt.blockNumber) !== block) return false;
    return Number(receipt.status) === 1 || status === 'failed';
  }
  // Nodes drop the index of old transactions, but their blocks still list them.
  return (await getBlock(chain, block))?.transactions.includes(transaction) === true;
}

/**
 * A block vouches for its parent, so of several that follow one another only the last is looked up.
 */
async function allStand(watched: Watched, results: StepResult[]): Promise<boolean> {
  const blocks = results.map((result) => blockJudgedIn(watched, result));
  const parents = new Set(blocks.map((block) => block?.parentHash));
  const checks = zip(results, blocks).map(async ([result, judgedIn]) => {
    if (!judgedIn) return stands(watched, result);
    if (parents.has(judgedIn.hash)) return true;
    const current = await getBlock(watched.chain, result.block as number);
    return current?.hash === judgedIn.hash;
  });
  return !(await Promise.all(checks)).includes(false);
}

/**
 * Takes back the results whose transactions a reorg has removed. Returns whether there were any.
 */
export async function forgetReorged(watched: Watched): Promise<boolean> {
  const finished = finishedTasks(watched.journal);
  const results = finished.map(({ result }) => result);
  if (await allStand(watched, results)) return false;
  const standing = await Promise.all(results.map((result) => stands(watched, result)));
  const firstGone = standing.indexOf(false);
  if (firstGone === -1) return false;
  for (const [place, { task, result }] of finished.entries()) {
    // What was concluded afterwards without a transaction was read from the blocks that are gone.
    const restsOnGoneBlocks = place > firstGone && !result.transaction;
    if (!standing[place] || restsOnGoneBlocks) watched.journal.append({ type: 'unmined', ...task });
  }
  watched.chain.observer.warn(
    'A reorg removed transactions of this plan. They are sent again as they were signed.',
  );
  return true;
}

/**
 * The latest block, once the endpoint shows all that the plan has done so far. Every decision to
 * send is made on such a block. Throws `ChainMoved` if the last result is gone.
 */
export async function pinAfterResults(watched: Watched): Promise<Snapshot> {
  const last = watched.journal.lastMined;
  if (last?.block === undefined) return pin(watched.chain);
  const at = await pinSince(watched.chain, last.block);
  const { hash } = blockJudgedIn(watched, last) ?? {};
  const isAtHead = hash && [at.blockHash, at.header.parentHash].includes(hash);
  if (isAtHead || (await stands(watched, last))) return at;
  throw new ChainMoved();
}
