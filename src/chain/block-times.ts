import { unique, zip } from '../model/utils/collections';
import { type Chain, getBlock } from './chain';

const MAX_LOOKUPS = 200;

/** When each of these blocks was mined, at one call each. One that the endpoint does not give is left out. */
export async function blockTimes(chain: Chain, blocks: number[]): Promise<Map<number, number>> {
  const wanted = unique(blocks);
  const headers = await Promise.all(wanted.map((block) => getBlock(chain, block).catch(() => null)));
  return new Map(
    zip(wanted, headers).flatMap(([block, header]) => (header ? [[block, Number(header.timestamp)]] : [])),
  );
}

/** The same, but past a few hundred blocks the rest are interpolated. The first and the last never are. */
export async function roughBlockTimes(chain: Chain, blocks: number[]): Promise<Map<number, number>> {
  const sorted = unique(blocks).sort((a, b) => a - b);
  const stride = Math.ceil(sorted.length / MAX_LOOKUPS);
  const sampled = sorted.filter((_, at) => at % stride === 0 || at === sorted.length - 1);
  const known = [...(await blockTimes(chain, sampled))].map(([block, time]) => ({ block, time }));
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
