import { memoize, type RpcLog, type Snapshot } from '../../chain/chain';
import type { Address, Hex } from '../../model/address';
import type { StoredLogs } from '../../model/sources';
import { isOnChain, REREAD } from '../history-cache';
import { blocksPerDay } from '../sources/cost';
import { filterOf, pageContractLogs } from './contract-logs';
import { sampleLogs } from './sample-logs';

const MAX_LOGS = 20_000;

export interface Events {
  logs: RpcLog[];
  /** False if any are, or may be, missing. */
  complete: boolean;
}

async function cached(at: Snapshot, key: string, from: number): Promise<Pick<StoredLogs, 'cursor' | 'logs'>> {
  const stored = at.logCache?.loadLogs(key);
  const stands = stored && stored.checkpoint.block <= at.block && (await isOnChain(at, stored.checkpoint));
  return stands ? stored : { cursor: from - 1, logs: [] };
}

/** Every one of these events that a contract has logged, such as those that hand out its roles. */
export function readEvents(at: Snapshot, contract: Address, events: Hex[], since = 0): Promise<Events> {
  const key = `${contract} ${events} ${since}`;
  return memoize(at, `events ${key}`, async () => {
    const start = await cached(at, key, since);
    let { cursor, logs } = start;
    function take(page: RpcLog[], from: number, to: number): boolean {
      logs = logs.concat(page);
      if (from === cursor + 1) cursor = to;
      return logs.length <= MAX_LOGS;
    }
    const source = await pageContractLogs(at, { contract, events, from: cursor + 1, take, needsReceipt: () => true });
    if (source === 'none') {
      const sample = await sampleLogs(at, contract, filterOf({ contract, events }), cursor + 1);
      return { logs: [...logs, ...sample.logs], complete: false };
    }
    // Where the whole range takes one call, there is nothing to save.
    if (at.limits.logWidth !== undefined || source === 'index') {
      const settled = Math.min(cursor, at.block - (source === 'index' ? await blocksPerDay(at) : REREAD));
      const kept = logs.filter(({ blockNumber }) => Number(blockNumber) <= settled);
      const checkpoint = { block: at.block, hash: at.blockHash };
      if (settled > start.cursor) at.logCache?.saveLogs(key, { cursor: settled, checkpoint, logs: kept });
    }
    return { logs, complete: cursor >= at.block };
  });
}
