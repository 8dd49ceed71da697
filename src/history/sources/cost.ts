// When a crawl of the endpoint's logs is worth its calls.
import { type Chain, getBlock, memoize, type Snapshot } from '../../chain/chain';

/** Up to this many calls, the node's own logs are read without looking for anything cheaper. */
export const FEW_CALLS = 100;
/**
 * About what a free plan allows in two days. A longer crawl is made only if --max-calls allows for
 * it.
 */
export const MANY_CALLS = 20_000;

export function isAffordable({ rpc: { meter } }: Chain, calls: number): boolean {
  const mostCalls = Number.isFinite(meter.limit) ? Math.max(MANY_CALLS, meter.limit) : MANY_CALLS;
  return calls <= mostCalls;
}

/** What would make a crawl cheap. */
export function indexAdvice({ explorer }: Chain): string {
  if (explorer.api) {
    return 'An explorer that answers, or an endpoint with a wider range, would need a few hundred.';
  }
  if (explorer.key) {
    return 'ETHERSCAN_API_KEY is set: with --explorer etherscan it would need a few hundred.';
  }
  return "With --explorer etherscan, blockscout or routescan, or with Alchemy's URL, it would need a few hundred.";
}

/** Says what a crawl takes if that is much, and whether it is to be made. */
export const agreeToCrawl = (chain: Chain, what: string, calls: number): Promise<boolean> =>
  chain.rpc.meter.agree({ what, calls, advice: indexAdvice(chain) });

/** The chain's pace is measured over this many of its last blocks. */
const MEASURED_OVER = 100_000;

/** How many blocks the chain has made in a day of late. */
export function blocksPerDay(at: Snapshot): Promise<number> {
  return memoize(at, 'blocks per day', async () => {
    const back = Math.min(at.block, MEASURED_OVER);
    const earlier = await getBlock(at, at.block - back).catch(() => null);
    const seconds = at.timestamp - Number(earlier?.timestamp);
    return seconds > 0 ? Math.ceil((back * 86_400) / seconds) : MEASURED_OVER;
  });
}
