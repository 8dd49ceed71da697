import { getBlock, quantity, type Snapshot } from '../../chain/chain';
import type { BlockGap } from '../../chain/logs/page-blocks';
import { asRpcError } from '../../chain/rpc/rpc-error';
import { remember, unique } from '../../model/utils/collections';

/** How many blocks are tried at even distances, besides the two just after the first. */
const SPREAD = 5;
/**
 * Below this height a block's logs are few, so they are asked for beside its header instead of
 * after it.
 */
const YOUNG_CHAIN = 100_000;

type Answer = 'none' | 'pruned' | 'other';

async function askForLogs(at: Snapshot, block: number): Promise<Answer> {
  const range = { fromBlock: quantity(block), toBlock: quantity(block) };
  try {
    const logs = await at.rpc.call('eth_getLogs', [range], { impatient: true });
    return Array.isArray(logs) && logs.length === 0 ? 'none' : 'other';
  } catch (error) {
    return asRpcError(error).kind === 'pruned' ? 'pruned' : 'other';
  }
}

function blocksToTry(from: number, served: number): number[] {
  const spread = Array.from(
    { length: SPREAD },
    (_, index) => from + Math.floor(((served - from) * (index + 1)) / (SPREAD + 1)),
  );
  const blocks = unique([from + 1, from + 2, ...spread]).filter((block) => block < served);
  return blocks.sort((a, b) => a - b);
}

const hasBitSet = (logsBloom: string): boolean => /[1-9a-f]/.test(logsBloom);

/**
 * Some pruned nodes answer old ranges with no logs and no error. A block's header says whether it
 * has logs, so a few blocks from `from` up to `served`, the first that is known to be served, are
 * asked for theirs. Erigon refuses that query, though it answers one with a filter.
 */
export async function findHiddenLogs(
  at: Snapshot,
  from: number,
  served: number,
): Promise<BlockGap | undefined> {
  const blocks = blocksToTry(from, served);
  const answers = new Map<number, Promise<Answer>>();
  const answerFor = (block: number): Promise<Answer> =>
    remember(answers, block, () => askForLogs(at, block));
  if (at.block < YOUNG_CHAIN) {
    for (const block of blocks) void answerFor(block);
  }
  const headers = await Promise.all(blocks.map((block) => getBlock(at, block).catch(() => null)));
  const withLogs = blocks.filter((_, index) => hasBitSet(headers[index]?.logsBloom ?? ''));
  async function isHidden(block: number): Promise<boolean> {
    const answer = await answerFor(block);
    return answer === 'pruned' || (answer === 'none' && withLogs.includes(block));
  }

  // Pruning takes the oldest blocks first, so if the oldest is served, the later ones are too.
  const [oldest, ...later] = withLogs.length > 0 ? withLogs : blocks;
  if (oldest === undefined || !(await isHidden(oldest))) return undefined;
  const areHidden = await Promise.all(later.map(isHidden));
  const firstServed = later.find((_, index) => !areHidden[index]) ?? served;
  const sign =
    withLogs.length > 0
      ? 'though its header shows that it has some'
      : 'and says that they are pruned';
  return {
    from,
    to: firstServed - 1,
    why: `The endpoint gave no logs for block ${oldest}, ${sign}.`,
  };
}
