import type { RpcLog, Snapshot } from '../../chain/chain';
import { crawlCalls, tryLogs } from '../../chain/logs/log-limits';
import { type Collected, collectLogs, inChainOrder, type LogFilter } from '../../chain/logs/logs';
import type { Address } from '../../model/address';
import type { AssetId } from '../../model/asset';
import { chunk, isPresent, unique } from '../../model/utils/collections';
import { logsOfBlocksSince, newestLogs } from '../sources/block-logs';
import { agreeToCrawl, FEW_CALLS } from '../sources/cost';
import { confirmLogs } from '../sources/indexes/confirm';
import { withIndex } from '../sources/indexes/find-index';
import { PAGE_ROWS } from '../sources/indexes/history-index';
import { transferFilters } from '../transfer-events';

/** geth takes 1,000 values for one topic. */
const ACCOUNTS_PER_FILTER = 500;

export interface RecentTransfers extends Pick<Collected, 'logs' | 'complete'> {
  /** They come from an index, and no balance has confirmed that none is missing. */
  isListed?: boolean;
}

/**
 * The transfers of any token into and out of some accounts, if the endpoint serves them in one go.
 */
export async function recentTransfersOfAny(
  at: Snapshot,
  accounts: Address[],
  from: number,
): Promise<RecentTransfers | undefined> {
  if (at.lacks.has('open logs') || accounts.length > ACCOUNTS_PER_FILTER) return undefined;
  const { logs } = await tryLogs(at, transferFilters(accounts), from, at.block);
  return logs && { logs, complete: true };
}

/** The transfers that an index lists, from their receipts. Undefined unless all are read. */
function logsByIndex(
  at: Snapshot,
  accounts: Address[],
  assets: AssetId[],
  filters: LogFilter[],
  from: number,
): Promise<RpcLog[] | undefined> {
  const span = { from, to: at.block, mostRows: 5 * PAGE_ROWS };
  const tokenAssets = assets.filter(({ token }) => token);
  return withIndex(at, async (index) => {
    const listings = await Promise.all(
      accounts.map((account) => index.transfers(account, span, tokenAssets)),
    );
    const rows = listings.flatMap((listing) => listing.rows);
    const { logs, unread } = await confirmLogs(at, rows, filters);
    const isCutShort = listings.some(({ reached }) => reached < at.block);
    return unread || isCutShort ? undefined : logs;
  });
}

/** The logs of these tokens' transfers into and out of some accounts, since a plan was made. */
export async function recentTransfers(
  at: Snapshot,
  accounts: Address[],
  assets: AssetId[],
  from: number,
): Promise<RecentTransfers> {
  const tokens = unique(assets.map(({ token }) => token).filter(isPresent));
  const accountGroups = tokens.length > 0 ? chunk(accounts, ACCOUNTS_PER_FILTER) : [];
  const filters = accountGroups.flatMap((group) => transferFilters(group, tokens));
  const limit = await tryLogs(at, filters, from, at.block);
  if (limit.logs) return { logs: limit.logs, complete: true };
  if (limit.width === 0 && at.block - from < FEW_CALLS) {
    const lists = await logsOfBlocksSince(at, filters, from);
    return { logs: lists.filter(isPresent).flat(), complete: lists.every(isPresent) };
  }
  const calls = crawlCalls(limit, filters.length, from, at.block);
  const prefersIndex = calls > Math.max(FEW_CALLS, accounts.length);
  const listed = prefersIndex ? await logsByIndex(at, accounts, assets, filters, from) : undefined;
  if (listed) {
    const newest = await newestLogs(at, filters, from, limit);
    return { logs: inChainOrder([...listed, ...newest]), complete: true, isListed: true };
  }
  const mayCrawl =
    !Number.isFinite(calls) ||
    (await agreeToCrawl(at, 'Reading what has moved since the plan', calls));
  return mayCrawl ? collectLogs(at, filters, from, at.block) : { logs: [], complete: false };
}
