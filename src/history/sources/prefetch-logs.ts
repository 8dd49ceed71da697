// Only for speed: a first scan spends most of its time waiting, so its first requests go out with
// the one for the chain id.
import type { RpcLog, Snapshot } from '../../chain/chain';
import { isTooManyLogs } from '../../chain/logs/log-limits';
import { collectLogs, inChainOrder, isWholeList } from '../../chain/logs/logs';
import type { Rpc } from '../../chain/rpc/rpc';
import { asRpcError } from '../../chain/rpc/rpc-error';
import type { Address, Hex } from '../../model/address';
import type { Reading } from '../reading';
import { historyFilters, recordTransfers } from '../transfers';

/**
 * How many of the latest blocks may have come between the logs and the header, or been missed by a
 * lagging node.
 */
const UNSETTLED = 16;
/** A key's EIP-7702 delegation is 23 bytes: 46 digits after the `0x`. */
const DELEGATION_LENGTH = 48;

export interface Prefetch {
  holder: Address;
  code: Promise<Hex | undefined>;
  /** Every transfer up to whatever the node's head was, unless it would not give them at once. */
  logs: Promise<RpcLog[] | 'too-many' | undefined>;
}

export function prefetchLogs(rpc: Rpc, holder: Address): Prefetch {
  const ask = <T>(method: string, ...params: unknown[]): Promise<T> =>
    rpc.call<T>(method, params, { impatient: true });
  const lists = historyFilters([holder]).map((filter) =>
    ask('eth_getLogs', { ...filter, fromBlock: '0x0', toBlock: 'latest' }),
  );
  const logs = Promise.all(lists).then(
    (replies) => (replies.every(isWholeList) ? inChainOrder(replies.flat()) : undefined),
    (error) => (isTooManyLogs(asRpcError(error)) ? 'too-many' : undefined),
  );
  const code = ask<Hex>('eth_getCode', holder, 'latest').catch(() => undefined);
  return { holder, code, logs };
}

/**
 * Whether the early logs agree with the pinned block, which was not known when they were asked for.
 */
async function agreesWithBlock(at: Snapshot, holder: Address, early: RpcLog[]): Promise<boolean> {
  const from = Math.max(0, at.block - UNSETTLED);
  const { logs, complete } = await collectLogs(at, historyFilters([holder]), from, at.block);
  const ids = (list: RpcLog[]): string =>
    list.map((log) => `${+log.blockNumber} ${log.transactionHash} ${+log.logIndex}`).join();
  const unsettled = early.filter(({ blockNumber }) => Number(blockNumber) >= from);
  return complete && ids(logs) === ids(unsettled);
}

export interface Prefetched {
  /** The endpoint would not give all the logs at once. */
  crowded: boolean;
  /** Puts the logs into histories that are still empty. */
  fill(readings: Reading[]): void;
  /** False if what `fill` put there must be read again. */
  isSound(): Promise<boolean>;
}

export async function usePrefetched(
  at: Snapshot,
  { holder, ...asked }: Prefetch,
): Promise<Prefetched> {
  const [code, logs] = await Promise.all([asked.code, asked.logs]);
  // The code at `latest` will do for the pinned block, since only a key's delegation ever changes.
  if (typeof code === 'string' && code.startsWith('0x') && code.length > DELEGATION_LENGTH) {
    at.memo.set(`code ${holder}`, Promise.resolve(code));
  }
  let recordedLogs: RpcLog[] | undefined;
  return {
    crowded: logs === 'too-many',
    fill(readings): void {
      if (!Array.isArray(logs)) return;
      recordedLogs = logs.filter(({ blockNumber }) => Number(blockNumber) <= at.block);
      for (const reading of readings) {
        recordTransfers(new Map([[reading.history.holder, reading.history]]), recordedLogs);
        reading.history.cursor = at.block;
        reading.wholeUntil = at.block;
      }
    },
    isSound: async () => !recordedLogs || agreesWithBlock(at, holder, recordedLogs),
  };
}
