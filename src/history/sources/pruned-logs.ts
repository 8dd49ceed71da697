import { getBlock, quantity, type Snapshot } from '../../chain/chain';
import type { BlockGap } from '../../chain/logs/page-blocks';
import { asRpcError } from '../../chain/rpc/rpc-error';
import { unique, zip } from '../../model/utils/collections';

const SPREAD = 5;
/** Below this height a block's logs are few, so they are asked for beside its header instead of after it. */
const YOUNG_CHAIN = 100_000;

/**
 * Some pruned nodes answer old ranges with no logs and no error. A block's header says whether it has logs, so a few
 * blocks from `from` up to `served`, the first that is known to be served, are asked for theirs. Erigon refuses
 * that query, though it answers one with a filter.
 */
export async function findHiddenLogs(at: Snapshot, from: number, served: number): Promise<BlockGap | undefined> {
  const spread = Array.from(
    { length: SPREAD },
    (_, index) => from + Math.floor(((served - from) * (index + 1)) / (SPREAD + 1)),
  );
  const blocks = unique([from + 1, from + 2, ...spread])
    .filter((block) => block < served)
    .sort((a, b) => a - b);
  const asked = new Map<number, Promise<boolean>>();
  function isHidden(block: number): Promise<boolean> {
    const range = { fromBlock: quantity(block), toBlock: quantity(block) };
    const hidden =
      asked.get(block) ??
      at.rpc.call('eth_getLogs', [range], { impatient: true }).then(
        (logs) => Array.isArray(logs) && logs.length === 0,
        (error) => ['pruned', 'archive'].includes(asRpcError(error).kind),
      );
    asked.set(block, hidden);
    return hidden;
  }
  if (at.block < YOUNG_CHAIN) blocks.forEach(isHidden);
  const headers = await Promise.all(blocks.map((block) => getBlock(at, block).catch(() => null)));
  const [oldest, ...later] = zip(blocks, headers).flatMap(([block, header]) =>
    /[1-9a-f]/.test(header?.logsBloom ?? '') ? [block] : [],
  );

  // Pruning takes the oldest blocks first, so one answer clears the rest.
  if (oldest === undefined || !(await isHidden(oldest))) return undefined;
  const first = zip(later, await Promise.all(later.map(isHidden))).find(([, hidden]) => !hidden)?.[0] ?? served;
  return {
    from,
    to: first - 1,
    why: `The endpoint gave no logs for block ${oldest}, though its header shows that it has some.`,
  };
}
