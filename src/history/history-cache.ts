import { topicOf } from '../chain/abi';
import { getBlock, memoize, type Snapshot } from '../chain/chain';
import { tryLogs } from '../chain/logs/log-limits';
import { type Address, wordOf } from '../model/address';
import {
  type Checkpoint,
  emptyHistory,
  type History,
  historyUpTo,
  type Transfer,
} from '../model/history';
import type { ScanCache } from '../store/scan-cache';
import { isCrowded } from './reading';
import { ERC6909_TRANSFER } from './transfer-events';

const MAX_CHECKPOINTS = 8;
/**
 * How many of the last cached blocks are read again. Behind a load balancer, the node that gave
 * the logs may have lagged the one that gave the head.
 */
export const REREAD_BLOCKS = 16;
const DEVELOPMENT_CHAINS = [1337, 31337];

/** The last block whose logs need not be read again. */
export const settledAt = (at: Snapshot, block: number): number =>
  block - (DEVELOPMENT_CHAINS.includes(at.id) ? 0 : REREAD_BLOCKS);

export function isOnChain(at: Snapshot, { block, hash }: Checkpoint): Promise<boolean> {
  if (block === at.block) return Promise.resolve(hash === at.blockHash);
  return memoize(at, `is ${hash}`, async () => (await getBlock(at, block))?.hash === hash);
}

/**
 * An inflow is doubtful where the endpoint gave no trace and no old state. The next endpoint may
 * give them, so if such inflows are few, their origins are cleared to be looked up again.
 */
function withoutDoubts(transfers: Transfer[]): Transfer[] {
  const isDoubtful = ({ origin }: Transfer): boolean => origin === 'doubtful';
  if (isCrowded(transfers.filter(isDoubtful))) return transfers;
  return transfers.map((transfer) =>
    isDoubtful(transfer) ? { ...transfer, origin: undefined } : transfer,
  );
}

/**
 * An earlier version cached histories without ERC-6909 transfers. Such a history is kept if one
 * query shows that none came. One from an index is kept anyway, since no index lists them.
 */
async function lacksNoErc6909(
  at: Snapshot,
  { holder, from, indexedTo, erc6909UnreadTo }: History,
): Promise<boolean> {
  if (erc6909UnreadTo === null || indexedTo !== null) return true;
  const filter = { topics: [[topicOf(ERC6909_TRANSFER)], null, [`0x${wordOf(holder)}`]] };
  const { logs } = await tryLogs(at, [filter], from, Math.min(erc6909UnreadTo, at.block));
  return logs?.length === 0;
}

export interface Resumed {
  history: History;
  /** False when saving would replace a cache that covers more. */
  keep: boolean;
}

/**
 * The cached history, cut back to the newest block that a reorg or a reset of the chain has left in
 * place.
 */
export async function resumeHistory(
  at: Snapshot,
  cache: ScanCache,
  holder: Address,
  from: number,
): Promise<Resumed> {
  const cached = cache.load(holder);
  if (cached?.from !== from) {
    const coversMore = !cached || from < cached.from;
    return { history: emptyHistory(holder, from), keep: coversMore };
  }
  for (const checkpoint of cached.checkpoints.toReversed()) {
    if (!(await isOnChain(at, checkpoint))) continue;
    if (!(await lacksNoErc6909(at, cached))) break;
    const settled = settledAt(at, checkpoint.block);
    const lastKept = Math.max(from - 1, Math.min(settled, at.block));
    const history = historyUpTo(cached, lastKept);
    const checkpoints = cached.checkpoints.filter(({ block }) => block <= checkpoint.block);
    const transfers = withoutDoubts(history.transfers);
    return {
      history: { ...history, checkpoints, transfers, erc6909UnreadTo: null },
      keep: checkpoint.block <= at.block,
    };
  }
  return { history: emptyHistory(holder, from), keep: true };
}

export function saveHistory(at: Snapshot, cache: ScanCache, history: History): void {
  const earlier = history.checkpoints.filter(({ block }) => block < at.block);
  // The oldest stays, so that even a deep reorg keeps the long first scan.
  const kept = earlier.length < MAX_CHECKPOINTS ? earlier : earlier.toSpliced(1, 1);
  cache.save({ ...history, checkpoints: [...kept, { block: at.block, hash: at.blockHash }] });
}
