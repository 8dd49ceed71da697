import type { RpcLog, RpcReceipt, Snapshot } from '../../../chain/chain';
import { inChainOrder, type LogFilter, matchesAny } from '../../../chain/logs/logs';
import type { BlockGap } from '../../../chain/logs/page-blocks';
import { asRpcError } from '../../../chain/rpc/rpc-error';
import { findReceipt, type Place } from '../../../chain/transactions';
import { chunk, uniqueBy, zip } from '../../../model/utils/collections';

export const RECEIPTS_PER_ROUND = 200;

export interface Confirmed {
  /** From the receipts, whatever the index said of them. */
  logs: RpcLog[];
  /**
   * The blocks of the transactions whose receipts the endpoint did not give. A transaction that
   * its block lacks is simply left out.
   */
  unread?: BlockGap & { isOutage: boolean };
}

/** Reads the logs that match from the receipts of the transactions that an index names. */
export async function confirmLogs(
  at: Snapshot,
  places: Place[],
  filters: LogFilter[],
  onReceipt?: (receipt: RpcReceipt) => void,
): Promise<Confirmed> {
  const logs: RpcLog[] = [];
  let unread: Confirmed['unread'];
  const distinct = uniqueBy(places, ({ transaction }) => transaction);
  for (const round of chunk(distinct, RECEIPTS_PER_ROUND)) {
    const receipts = await Promise.all(
      round.map((place) => findReceipt(at, place, true).catch(asRpcError)),
    );
    for (const [{ block, transaction }, receipt] of zip(round, receipts)) {
      if (receipt === 'absent') continue;
      if (receipt === null || receipt instanceof Error) {
        // The first outage stays as the reason.
        if (unread?.isOutage) continue;
        const why = receipt?.said ?? `The endpoint has no receipt for ${transaction}.`;
        unread = { from: unread?.from ?? block, to: block, why, isOutage: receipt !== null };
      } else if (Number(receipt.blockNumber) <= at.block) {
        onReceipt?.(receipt);
        for (const log of receipt.logs) {
          if (matchesAny(filters, log)) logs.push(log);
        }
      }
    }
    if (unread?.isOutage) break;
  }
  return { logs: inChainOrder(logs), unread };
}
