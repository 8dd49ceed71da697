import { unique, zip } from '../model/utils/collections';
import { type Chain, getBlock } from './chain';

const MAX_LOOKUPS = 200;

/** When each of these blocks was mined. Past a few hundred, the rest are interpolated. */
export async function blockTimes(chain: Chain, blocks: number[]): Promise<Map<number, number>> {
  const sorted = unique(blocks).sort((a, b) => a - b);
  const stride = Math.ceil(sorted.length / MAX_LOOKUPS);
  const sampled = sorted.filter((_, at) => at % stride === 0 || at === sorted.length - 1);
  const headers = await Promise.all(sampled.map((block) => getBlock(chain, block).catch(() => null)));
  const known = zip(sampled, headers).flatMap(([block, header]) =>
    header ? [{ block, time: Number(header.timestamp) }] : [],
  );
  return new Map(
    sorted.flatMap((block): [number, number][] => {
      const [before, after] = [
        known.findLast((point) => point.block <= block),
        known.find((point) => point.block >= block),
      ];
      if (!before || !after) return [];
      return [
        [
          block,
          before.time + ((after.time - before.time) * (block - before.block)) / (after.block - before.block || 1),
        ],
      ];
    }),
  );
}
