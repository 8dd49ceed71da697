// The logs by which an admin's queue is listed.
import { coder, topicOf } from '../../chain/abi';
import type { RpcLog, Snapshot } from '../../chain/chain';
import { tryLogs } from '../../chain/logs/log-limits';
import { filterOf } from '../../history/logs/contract-logs';
import { readEventsToHead } from '../../history/logs/rare-events';
import { blocksPerDay } from '../../history/sources/cost';
import { type Address, type Hex, toAddress } from '../../model/address';

const DAY = 86_400;

export const UNTIL_CANCELLED = 'Wait until it is executed or cancelled.';

export interface QueueQuery {
  contract: Address;
  event: string;
  /** How the event's data is decoded. */
  types: string[];
  /** How far back to look, from block `since` (default: the snapshot's). */
  seconds: number;
  since?: number;
  /**
   * Older entries can still be executed, so they are read too if the endpoint serves any range of
   * blocks.
   */
  neverLapses?: boolean;
  /** Logs that are at hand, such as a receipt's. Then no others are read. */
  logs?: RpcLog[] | undefined;
}

export interface QueueLogs {
  logs: { topics: Hex[]; fields: unknown[] }[];
  complete: boolean;
}

export function logsOf(logs: RpcLog[], contract: Address, events: Hex[]): RpcLog[] {
  return logs.filter(
    ({ address, topics }) => toAddress(address) === contract && events.includes(topics[0] ?? ''),
  );
}

async function readLogs(
  at: Snapshot,
  query: QueueQuery,
): Promise<{ logs: RpcLog[]; complete: boolean }> {
  const { contract, seconds, since = at.block, neverLapses } = query;
  const events = [topicOf(query.event)];
  if (query.logs) return { logs: logsOf(query.logs, contract, events), complete: true };
  if (neverLapses) {
    const { logs, width } = await tryLogs(at, [filterOf({ contract, events })], 0, at.block);
    if (logs) return { logs, complete: true };
    if (width === Number.POSITIVE_INFINITY) return readEventsToHead(at, contract, events, 0);
  }
  const blocks = Math.ceil((seconds / DAY + 2) * (await blocksPerDay(at)));
  // The cache keeps logs by their first block, so that is rounded down to one that stays the same
  // for days.
  const step = 2 ** Math.max(0, Math.floor(Math.log2(blocks / 16)));
  const firstBlock = Math.max(0, Math.floor((since - blocks) / step) * step);
  return readEventsToHead(at, contract, events, firstBlock);
}

export async function readQueueLogs(at: Snapshot, query: QueueQuery): Promise<QueueLogs> {
  const { logs, complete } = await readLogs(at, query);
  const decoded: QueueLogs['logs'] = [];
  for (const { topics, data } of logs) {
    try {
      decoded.push({ topics, fields: coder.decode(query.types, data).toArray(true) });
    } catch {
      // A log whose data does not fit the types is left out.
    }
  }
  return { logs: decoded, complete };
}
