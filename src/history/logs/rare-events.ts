import { memoize, type RpcLog, type Snapshot } from '../../chain/chain';
import { collectLogs, inChainOrder } from '../../chain/logs/logs';
import type { Address, Hex } from '../../model/address';
import type { StoredLogs } from '../../model/sources';
import { isOnChain, REREAD_BLOCKS } from '../history-cache';
import { blocksPerDay, FEW_CALLS } from '../sources/cost';
import { withIndex } from '../sources/indexes/find-index';
import { reachOf } from '../sources/indexes/reach';
import { filterOf, pageContractLogs } from './contract-logs';
import { sampleLogs } from './sample-logs';

const MAX_LOGS = 20_000;

export interface LoggedEvents {
  logs: RpcLog[];
  /** False if any are, or may be, missing. */
  complete: boolean;
  /** They came from an index, which may be behind. */
  isListed?: boolean;
}

async function loadCached(
  at: Snapshot,
  key: string,
  from: number,
): Promise<Pick<StoredLogs, 'cursor' | 'logs'>> {
  const stored = at.logCache?.loadLogs(key);
  const isStillValid =
    stored && stored.checkpoint.block <= at.block && (await isOnChain(at, stored.checkpoint));
  return isStillValid ? stored : { cursor: from - 1, logs: [] };
}

function saveUpTo(at: Snapshot, key: string, logs: RpcLog[], cursor: number): void {
  const kept = logs.filter(({ blockNumber }) => Number(blockNumber) <= cursor);
  const checkpoint = { block: at.block, hash: at.blockHash };
  at.logCache?.saveLogs(key, { cursor, checkpoint, logs: kept });
}

/** Every one of these events that a contract has logged, such as those that hand out its roles. */
export function readEvents(
  at: Snapshot,
  contract: Address,
  events: Hex[],
  since = 0,
): Promise<LoggedEvents> {
  const key = `${contract} ${events} ${since}`;
  return memoize(at, `events ${key}`, async () => {
    const cached = await loadCached(at, key, since);
    let { cursor, logs } = cached;
    function take(page: RpcLog[], from: number, to: number): boolean {
      logs = logs.concat(page);
      if (from === cursor + 1) cursor = to;
      return logs.length <= MAX_LOGS;
    }
    const source = await pageContractLogs(at, {
      contract,
      events,
      from: cursor + 1,
      take,
      needsReceipt: () => true,
    });
    if (source === 'none') {
      const sample = await sampleLogs(at, contract, filterOf({ contract, events }), cursor + 1);
      return { logs: [...logs, ...sample.logs], complete: false };
    }
    // Where the whole range takes one call, there is nothing to save.
    if (at.limits.logWidth !== undefined || source === 'index') {
      const unsettledBlocks = source === 'index' ? await blocksPerDay(at) : REREAD_BLOCKS;
      const settled = Math.min(cursor, at.block - unsettledBlocks);
      if (settled > cached.cursor) saveUpTo(at, key, logs, settled);
    }
    return { logs, complete: cursor >= at.block, isListed: source === 'index' };
  });
}

/**
 * Like `readEvents`, where the newest matter most. What an index is not known to have reached is
 * read from the node too.
 */
export function readEventsToHead(
  at: Snapshot,
  contract: Address,
  events: Hex[],
  since: number,
): Promise<LoggedEvents> {
  return memoize(at, `events to head ${contract} ${events} ${since}`, async () => {
    const listed = await readEvents(at, contract, events, since);
    if (!listed.isListed) return listed;
    const reach = await withIndex(at, (index) => reachOf(at, index));
    if (!reach) return listed;
    const unknownFrom = Math.max(since, (reach.block ?? -1) + 1);
    const blocksInFewCalls = FEW_CALLS * (at.limits.logWidth ?? 0);
    const from = Math.max(unknownFrom, at.block + 1 - blocksInFewCalls);
    const filters = [filterOf({ contract, events })];
    const newest = from <= at.block ? await collectLogs(at, filters, from, at.block) : undefined;
    const isCovered = from === unknownFrom && newest?.complete !== false;
    const logs = inChainOrder([...listed.logs, ...(newest?.logs ?? [])]);
    return { logs, complete: listed.complete && (isCovered || !reach.isBehind) };
  });
}
