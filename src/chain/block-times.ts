import { unique, zip } from '../model/utils/collections';
import { type Chain, getBlock } from './chain';

const MAX_LOOKUPS = 200;

/**
 * When each of these blocks was mined, at one call each. One that the endpoint does not give is
 * left out.
 */
export async function blockTimes(chain: Chain, blocks: number[]): Promise<Map<number, number>> {
  const wanted = unique(blocks);
  const headers = await Promise.all(
    wanted.map((block) => getBlock(chain, block).catch(() => null)),
  );
  const times = new Map<number, number>();
  for (const [block, header] of zip(wanted, headers)) {
    if (header) times.set(block, Number(header.timestamp));
  }
  return times;
}

/**
 * Like `blockTimes`, but it looks up about 200 blocks at most, the first and the last among them,
 * and interpolates.
 */
export async function roughBlockTimes(
  chain: Chain,
  blocks: number[],
): Promise<Map<number, number>> {
  const sorted = unique(blocks).sort((a, b) => a - b);
  const stride = Math.ceil(sorted.length / MAX_LOOKUPS);
  const sampled = sorted.filter((_, at) => at % stride === 0 || at === sorted.length - 1);
  const samples = [...(await blockTimes(chain, sampled))].map(([block, time]) => ({ block, time }));
  const times = new Map<number, number>();
  for (const block of sorted) {
    const before = samples.findLast((sample) => sample.block <= block);
    const after = samples.find((sample) => sample.block >= block);
    if (!before || !after) continue;
    const seconds = after.time - before.time;
    const blocksBetween = Math.max(1, after.block - before.block);
    times.set(block, before.time + (seconds * (block - before.block)) / blocksBetween);
  }
  return times;
}
