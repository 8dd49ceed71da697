// One contract's logs, from the node where that is cheap and else from an explorer.
import type { RpcLog, Snapshot } from '../../chain/chain';
import { codeFacts } from '../../chain/code/bytecode';
import { codesBehind } from '../../chain/code/proxy';
import { creationBlock } from '../../chain/creation';
import { crawlCalls, type LogLimit, tryLogs } from '../../chain/logs/log-limits';
import { inChainOrder, type LogFilter, pageLogs } from '../../chain/logs/logs';
import { asRpcError } from '../../chain/rpc/rpc-error';
import type { Place } from '../../chain/transactions';
import { type Address, checksum, type Hex } from '../../model/address';
import { newestLogs } from '../sources/block-logs';
import { agreeToCrawl, FEW_CALLS, isAffordable } from '../sources/cost';
import { confirmLogs } from '../sources/indexes/confirm';
import { knowsChain, withIndex } from '../sources/indexes/find-index';
import { type HistoryIndex, PAGE_ROWS } from '../sources/indexes/history-index';

export interface LogQuery {
  contract: Address;
  /** Default: all. */
  events?: Hex[] | undefined;
  from: number;
  /** Gets the pages in order. Returning false ends the reading. */
  take(logs: RpcLog[], from: number, to: number): boolean;
  /**
   * Which of an explorer's logs are read again from their receipts. The others can only add to what
   * is held back.
   */
  needsReceipt(log: RpcLog): boolean;
  /** A crawl of more than a few calls is not made. */
  isOptional?: boolean | undefined;
  /** Set where the logs are known to be many: how many blocks to ask for at first. */
  width?: number | undefined;
}

export function filterOf({ contract, events }: Pick<LogQuery, 'contract' | 'events'>): LogFilter {
  return events ? { address: [contract], topics: [events] } : { address: [contract] };
}

/** The events that a contract's code can log. Code that delegates further can log any. */
async function loggable(at: Snapshot, contract: Address, events: Hex[]): Promise<Hex[]> {
  const codes = [...(await codesBehind(at, contract)).values()];
  if (codeFacts(codes.at(-1) ?? '0x').delegates) return events;
  return events.filter((event) => codes.some((code) => code.includes(event.slice(2))));
}

interface Progress {
  /** The first block that is still unread. */
  next: number;
}

function placeOf({ transactionHash, blockNumber }: RpcLog): Place {
  return { transaction: transactionHash, block: Number(blockNumber) };
}

/** Undefined if the index has no logs, or stopped short at `progress.next`. */
async function readListed(
  at: Snapshot,
  index: HistoryIndex,
  query: LogQuery,
  limit: LogLimit,
  progress: Progress,
): Promise<true | undefined> {
  if (!index.logs) return undefined;
  const filter = filterOf(query);
  while (progress.next <= at.block) {
    const start = progress.next;
    const span = { from: start, to: at.block, mostRows: 2 * PAGE_ROWS };
    const { rows, reached } = await index.logs(filter, span);
    if (reached < start) return undefined;
    const isOfThisChain = await knowsChain(at, index, query.contract, rows.map(placeOf));
    if (!isOfThisChain) return undefined;

    const hashesToConfirm = new Set(
      rows.filter(query.needsReceipt).map((log) => log.transactionHash),
    );
    const toConfirm = rows.filter((log) => hashesToConfirm.has(log.transactionHash));
    const unconfirmed = rows.filter((log) => !hashesToConfirm.has(log.transactionHash));
    const { logs, unread } = await confirmLogs(at, toConfirm.map(placeOf), [filter]);
    if (unread) return undefined;
    const newest = reached === at.block ? await newestLogs(at, [filter], start, limit) : [];
    progress.next = reached + 1;
    const wantsMore = query.take(
      inChainOrder([...logs, ...newest, ...unconfirmed]),
      start,
      reached,
    );
    if (!wantsMore) break;
  }
  return true;
}

/** Whether a crawl of this many calls is affordable, and agreed to. */
async function mayCrawl(at: Snapshot, query: LogQuery, calls: number): Promise<boolean> {
  const isWorthIt = query.isOptional ? calls <= FEW_CALLS : isAffordable(at, calls);
  if (!isWorthIt) return false;
  return agreeToCrawl(at, `Reading the logs of ${checksum(query.contract)}`, calls);
}

/** How many blocks to ask for at first. If the logs were too many for one reply, it is a guess. */
function firstPageWidth(at: Snapshot, { width }: LogLimit, from: number): number | undefined {
  if (width === 0) return undefined;
  if (Number.isFinite(width)) return width;
  return Math.ceil((at.block + 1 - from) / 8);
}

/**
 * Says where the logs came from; `none` if nothing serves them at a bearable cost. `take` shows how
 * far it got.
 */
export async function pageContractLogs(
  at: Snapshot,
  asked: LogQuery,
): Promise<'node' | 'index' | 'none'> {
  const { contract, take, width } = asked;
  const isCrowded = width !== undefined && at.limits.logWidth === undefined && !asked.isOptional;
  let limit: LogLimit = isCrowded
    ? { width: Number.POSITIVE_INFINITY }
    : await tryLogs(at, [filterOf(asked)], asked.from, at.block);
  const progress = { next: asked.from };
  const calls = (): number => crawlCalls(limit, 1, progress.next, at.block);
  let query = asked;
  if (calls() > 1 && asked.events) {
    query = { ...asked, events: await loggable(at, contract, asked.events) };
  }
  if (limit.logs || query.events?.length === 0) {
    take(limit.logs ?? [], asked.from, at.block);
    return 'node';
  }
  if (limit.refusal?.isOutage && limit.width === 0) return 'node';

  if (calls() > FEW_CALLS / 4) {
    const isListed = await withIndex(at, (index) => readListed(at, index, query, limit, progress));
    if (isListed) return 'index';
    const created = progress.next === 0 ? await creationBlock(at, contract) : null;
    if (created) {
      progress.next = created;
      if (limit.width === 0) limit = await tryLogs(at, [filterOf(query)], created, at.block);
    }
    if (!limit.isPruned && !(await mayCrawl(at, query, calls()))) return 'none';
    if (created) take([], 0, created - 1);
  }
  const from = progress.next;
  const paging = { from, to: at.block, take, width: width ?? firstPageWidth(at, limit, from) };
  await pageLogs(at, [filterOf(query)], paging).catch(asRpcError);
  return 'node';
}
