// Where nothing lists a contract's logs, receipts still show those of its creation and of the calls
// made straight to it.
import type { RpcLog, RpcReceipt, Snapshot } from '../../chain/chain';
import { creationBlock } from '../../chain/creation';
import { tryLogs } from '../../chain/logs/log-limits';
import { collectLogs, inChainOrder, type LogFilter } from '../../chain/logs/logs';
import { nullIfRefused } from '../../chain/rpc/rpc-error';
import type { Address } from '../../model/address';
import { logsOfBlock, newestLogs } from '../sources/block-logs';
import { confirmLogs } from '../sources/indexes/confirm';
import { withIndex } from '../sources/indexes/find-index';
import type { ListedTransfer } from '../sources/indexes/history-index';

const MAX_CALLS = 60;
const FIRST_PAGES = 7;

export interface Sample {
  logs: RpcLog[];
  /**
   * Every direct call was read, so only what the contract logged when another contract called it
   * can be missing.
   */
  hasAllCalls: boolean;
  /** The calls whose receipts were read. */
  calls: ListedTransfer[];
}

async function firstLogs(at: Snapshot, contract: Address, filter: LogFilter): Promise<RpcLog[]> {
  const created = await creationBlock(at, contract);
  if (created === null) return [];
  const { logs, reached } = await collectLogs(at, [filter], created, at.block, {
    mostLogs: 100,
    mostPages: FIRST_PAGES,
  });
  if (reached >= created) return logs;
  const creationLogs = await logsOfBlock(at, [filter], created).catch(nullIfRefused);
  return creationLogs ?? [];
}

/** What a contract logged first, as far as a few calls reach. */
export async function earliestLogs(at: Snapshot, contract: Address): Promise<RpcLog[]> {
  const filter = { address: [contract] };
  const { logs } = await tryLogs(at, [filter], 0, at.block);
  if (logs) return logs;
  const listed = await withIndex(at, (index) =>
    index.logs?.(filter, { from: 0, to: at.block, mostRows: 1 }),
  );
  return listed?.rows ?? firstLogs(at, contract, filter);
}

export async function sampleLogs(
  at: Snapshot,
  contract: Address,
  filter: LogFilter,
  from: number,
  onReceipt?: (receipt: RpcReceipt) => void,
): Promise<Sample> {
  const [first, newest, calls] = await Promise.all([
    from === 0 ? firstLogs(at, contract, filter) : [],
    newestLogs(at, [filter], from, { width: at.limits.logWidth ?? 0 }),
    withIndex(at, (index) =>
      index.latestCalls?.(contract, { from, to: at.block, mostRows: MAX_CALLS + 1 }),
    ),
  ]);
  const sampledCalls = calls?.slice(0, MAX_CALLS) ?? [];
  const { logs, unread } = await confirmLogs(at, sampledCalls, [filter], onReceipt);
  return {
    logs: inChainOrder([...first, ...logs, ...newest]),
    hasAllCalls: calls !== undefined && calls.length <= MAX_CALLS && !unread,
    calls: unread ? [] : sampledCalls,
  };
}
