import type { RpcLog, RpcReceipt, Snapshot } from '../../chain/chain';
import { type LogLimit, tryLogs } from '../../chain/logs/log-limits';
import { collectLogs, inChainOrder, type LogFilter, matchesAny } from '../../chain/logs/logs';
import { getBlockReceipts } from '../../chain/transactions';
import { isPresent } from '../../model/utils/collections';

/**
 * The logs of one block, even from an endpoint that serves no `eth_getLogs`. Null if it has neither
 * them nor receipts.
 */
export async function logsOfBlock(
  at: Snapshot,
  filters: LogFilter[],
  block: number,
  onReceipt?: (receipt: RpcReceipt) => void,
): Promise<RpcLog[] | null> {
  const receipts = await getBlockReceipts(at, block, true);
  // A pruned node may answer with no receipts at all.
  if (!receipts?.length) {
    const { logs } = await tryLogs(at, filters, block, block);
    if (logs) return logs;
    return receipts ? [] : null;
  }
  const matching = receipts.filter(({ logs }) => logs.some((log) => matchesAny(filters, log)));
  for (const receipt of matching) onReceipt?.(receipt);
  const receiptLogs = matching.flatMap(({ logs }) => logs);
  return inChainOrder(receiptLogs.filter((log) => matchesAny(filters, log)));
}

/** The logs of each block from `from` to the snapshot's. Null for one that cannot be read. */
export function logsOfBlocksSince(
  at: Snapshot,
  filters: LogFilter[],
  from: number,
): Promise<(RpcLog[] | null)[]> {
  const blocks = Array.from({ length: at.block - from + 1 }, (_, offset) => from + offset);
  return Promise.all(blocks.map((block) => logsOfBlock(at, filters, block).catch(() => null)));
}

const NEWEST_PAGES = 2;
const NEWEST_BLOCKS = 4;

/** How many of the newest blocks are read from a node that serves logs this wide. */
export function newestBlocks(width: number): number {
  const hasPages = Number.isFinite(width) && width !== 0;
  return hasPages ? NEWEST_PAGES * width : NEWEST_BLOCKS;
}

/**
 * An index may lag, so the newest blocks come from the node too. Where it serves none, the balances
 * are the only check.
 */
export async function newestLogs(
  at: Snapshot,
  filters: LogFilter[],
  from: number,
  { width }: LogLimit,
): Promise<RpcLog[]> {
  const start = Math.max(from, at.block - newestBlocks(width) + 1);
  if (width > 0) return (await collectLogs(at, filters, start, at.block)).logs;
  const lists = await logsOfBlocksSince(at, filters, start);
  return lists.filter(isPresent).flat();
}
