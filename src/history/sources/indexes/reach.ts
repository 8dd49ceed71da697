// No index says how far it has got. It is asked about transactions that the node shows, from the newest back.
import { memoize, type Snapshot } from '../../../chain/chain';
import { nullIfRefused } from '../../../chain/rpc/rpc-error';
import { getBlockTransactions } from '../../../chain/transactions';
import { toAddress } from '../../../model/address';
import { unique } from '../../../model/utils/collections';
import { newestBlocks } from '../block-logs';
import type { HistoryIndex } from './history-index';

const STEP = 8;
const STEPS = 7;

export interface Reach {
  /** The index is known to have this block. Undefined on a chain so quiet that no block which was tried had a transaction. */
  block: number | undefined;
  /** It lacks a later one, which the node's newest logs do not cover either. */
  isBehind: boolean;
}

export function reachOf(at: Snapshot, index: HistoryIndex): Promise<Reach> {
  return memoize(at, `reach of ${index.name}`, async () => {
    let isBehind = false;
    const newest = newestBlocks(at.limits.logWidth ?? 0);
    for (let [step, back] = [0, newest]; step < STEPS && back < at.block; step += 1, back *= STEP) {
      const block = at.block - back;
      // A rollup's first transaction is the system's own, which an index may leave out.
      const tx = (await getBlockTransactions(at, block).catch(nullIfRefused))?.findLast(
        ({ type }) => Number(type ?? 0) < 0x64,
      );
      if (!tx) continue;
      const parties = unique([tx.from, tx.to ?? tx.from].map(toAddress));
      if (await index.hasBlock(block, parties)) return { block, isBehind };
      isBehind = true;
    }
    return { block: undefined, isBehind };
  });
}
