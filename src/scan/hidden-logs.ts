import { getBlock, quantity, type Snapshot } from '../chain/chain';
import type { BlockGap } from '../chain/pager';
import { unique, zip } from '../model/collections';

const SAMPLES = 8;

/**
 * Some pruned nodes answer old ranges with no logs and no error. A block's header says whether it has logs, so a few
 * old blocks are asked for theirs. Returns the stretch that is missing, as far as the samples show it.
 */
export async function findHiddenLogs(at: Snapshot, from: number): Promise<BlockGap | undefined> {
  const span = at.block - from;
  const near = [1, 2, 3, 5].map((offset) => from + offset);
  const spread = Array.from({ length: SAMPLES }, (_, index) => from + Math.floor((span * index) / SAMPLES));
  const blocks = unique([...near, ...spread])
    .filter((block) => block < at.block)
    .sort((a, b) => a - b);
  const headers = await Promise.all(blocks.map((block) => getBlock(at, block).catch(() => null)));
  const logging = zip(blocks, headers).flatMap(([block, header]) =>
    /[1-9a-f]/.test(header?.logsBloom ?? '') ? [block] : [],
  );

  const hides = async (block: number): Promise<boolean> => {
    const range = { fromBlock: quantity(block), toBlock: quantity(block) };
    const logs = await at.rpc.call('eth_getLogs', [range], { impatient: true }).catch(() => undefined);
    return Array.isArray(logs) && logs.length === 0;
  };
  // Pruning takes the oldest blocks first, so one answer clears the rest.
  const [oldest, ...later] = logging;
  if (oldest === undefined || !(await hides(oldest))) return undefined;
  const served = zip(later, await Promise.all(later.map(hides))).find(([, hidden]) => !hidden)?.[0];
  const why = `The endpoint gave no logs for block ${oldest}, though its header shows that it has some.`;
  return { from, to: served === undefined ? at.block : served - 1, why };
}
