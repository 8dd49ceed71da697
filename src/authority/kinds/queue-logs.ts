import { coder, topicOf } from '../../chain/abi';
import type { Snapshot } from '../../chain/chain';
import { readEventsToHead } from '../../history/logs/rare-events';
import { blocksPerDay } from '../../history/sources/cost';
import type { Address, Hex } from '../../model/address';

const DAY = 86_400;

/** A contract's logs of one event in the last so many seconds, with their data decoded as `types`. */
export async function recentLogs(
  at: Snapshot,
  contract: Address,
  event: string,
  types: string[],
  seconds: number,
): Promise<{ logs: { topics: Hex[]; fields: unknown[] }[]; complete: boolean }> {
  const blocks = Math.ceil((seconds / DAY + 2) * (await blocksPerDay(at)));
  const { logs, complete } = await readEventsToHead(at, contract, [topicOf(event)], Math.max(0, at.block - blocks));
  const decoded = logs.flatMap(({ topics, data }) => {
    try {
      return [{ topics, fields: coder.decode(types, data).toArray(true) }];
    } catch {
      return [];
    }
  });
  return { logs: decoded, complete };
}
