// No index says how far it has got. It is asked about transactions that the node shows, from the
// newest back.
import { memoize, type Snapshot } from '../../../chain/chain';
import { nullIfRefused } from '../../../chain/rpc/rpc-error';
import { getBlockTransactions } from '../../../chain/transactions';
import { toAddress } from '../../../model/address';
import { unique } from '../../../model/utils/collections';
import { newestBlocks } from '../block-logs';
import type { HistoryIndex } from './history-index';

/** Each block that is tried lies this many times as far back as the one before. */
const STEP = 8;
const MAX_STEPS = 7;
/** Rollups number their own types of transaction from here. */
const FIRST_ROLLUP_TYPE = 0x64;

export interface Reach {
  /**
   * The index is known to have this block. Undefined on a chain so quiet that no block which was
   * tried had a transaction.
   */
  block: number | undefined;
  /** The index lacks a later block, which the node's newest logs do not cover either. */
  isBehind: boolean;
}

export function reachOf(at: Snapshot, index: HistoryIndex): Promise<Reach> {
  return memoize(at, `reach of ${index.name}`, async () => {
    let isBehind = false;
    const newest = newestBlocks(at.limits.logWidth ?? 0);
    for (let step = 0; step < MAX_STEPS; step += 1) {
      const back = newest * STEP ** step;
      if (back >= at.block) break;
      const block = at.block - back;
      const txs = await getBlockTransactions(at, block).catch(nullIfRefused);
      // A rollup's first transaction is the system's own, which an index may leave out.
      const tx = txs?.findLast(({ type }) => Number(type ?? 0) < FIRST_ROLLUP_TYPE);
      if (!tx) continue;
      const parties = unique([tx.from, tx.to ?? tx.from].map(toAddress));
      if (await index.hasBlock(block, parties)) return { block, isBehind };
      isBehind = true;
    }
    return { block: undefined, isBehind };
  });
}
