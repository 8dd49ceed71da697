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
  if (header)
    learnt.minedIn.set(transactionHash, { hash: header.hash, parentHash: header.parentHash });
}

const blockOf = (
  { learnt }: Watched,
  { transaction }: StepResult,
): Pick<RpcBlock, 'hash' | 'parentHash'> | undefined =>
  transaction ? learnt?.minedIn.get(transaction) : undefined;

function finishedTasks(journal: Journal): { task: Task; result: StepResult }[] {
  return journal.plan.steps.flatMap((_, step) =>
    journal.tasksOf(step).flatMap(({ task, result }) => (result ? [{ task, result }] : [])),
  );
}

/**
 * A transaction that was mined again elsewhere ran on other state, so its result does not stand
 * either.
 */
async function stands(watched: Watched, result: StepResult): Promise<boolean> {
  const { chain } = watched;
  const { transaction, block, status } = result;
  if (!transaction || block === undefined) return true;
  const judgedIn = blockOf(watched, result);
  if (judgedIn && (await getBlock(chain, block))?.hash === judgedIn.hash) return true;
  const receipt = await findReceipt(chain, [transaction]);
  if (receipt)
    return (
      Number(receipt.blockNumber) === block && (Number(receipt.status) === 1 || status === 'failed')
    );
  // Nodes drop the index of old transactions, but their blocks still list them.
  return (await getBlock(chain, block))?.transactions.includes(transaction) === true;
}

/**
 * A block vouches for its parent, so of several that follow one another only the last is looked up.
 */
async function allStand(watched: Watched, results: StepResult[]): Promise<boolean> {
  const blocks = results.map((result) => blockOf(watched, result));
  const parents = new Set(blocks.map((block) => block?.parentHash));
  const checks = zip(results, blocks).map(async ([result, known]) => {
    if (!known) return stands(watched, result);
    return (
      parents.has(known.hash) ||
      (await getBlock(watched.chain, result.block as number))?.hash === known.hash
    );
  });
  return !(await Promise.all(checks)).includes(false);
}

/**
 * Takes back the results whose transactions a reorg has removed. Returns whether there were any.
 */
export async function forgetReorged(watched: Watched): Promise<boolean> {
  const finished = finishedTasks(watched.journal);
  if (
    await allStand(
      watched,
      finished.map(({ result }) => result),
    )
  )
    return false;
  const standing = await Promise.all(finished.map(({ result }) => stands(watched, result)));
  const first = standing.indexOf(false);
  if (first === -1) return false;
  for (const [at, { task, result }] of finished.entries()) {
    // What was concluded afterwards without a transaction was read from the blocks that are gone.
    if (!standing[at] || (at > first && !result.transaction))
      watched.journal.append({ type: 'unmined', ...task });
  }
  watched.chain.observer.warn(
    'A reorg removed transactions of this plan. They are sent again as they were signed.',
  );
  return true;
}

/**
 * The latest block of a chain that has all that the plan has done so far. Decisions are made on no
 * other.
 */
export async function pinAfterResults(watched: Watched): Promise<Snapshot> {
  const last = watched.journal.lastMined;
  if (last?.block === undefined) return pin(watched.chain);
  const at = await pinSince(watched.chain, last.block);
  const { hash } = blockOf(watched, last) ?? {};
  if (
    (hash && [at.blockHash, at.header.parentHash].includes(hash)) ||
    (await stands(watched, last))
  )
    return at;
  throw new ChainMoved();
}
