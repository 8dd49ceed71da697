import { groupDigits } from '../../model/utils/text';
import { asRpcError, RpcError } from '../rpc/rpc-error';

export interface BlockGap {
  from: number;
  to: number;
  why: string;
}

export interface Paging<T> {
  from: number;
  to: number;
  /** `impatient` is set while a smaller range is still worth a try. */
  fetch(from: number, to: number, impatient: boolean): Promise<T[]>;
  /** Gets the pages in order. Returning false ends the paging. */
  take(items: T[], from: number, to: number): boolean | undefined | Promise<boolean | undefined>;
  /** How many blocks to ask for at first; default: all of them. */
  width?: number | undefined;
  /** `width` is the most that the endpoint serves. */
  isWidest?: boolean | undefined;
}

/** Pages are sized to about this many items, which keeps a reply at a few megabytes. */
export const PAGE_ITEMS = 4000;
const MAX_PARALLEL = 6;
const MAX_TIMEOUTS = 4;
const MAX_GAPS = 20;
/**
 * A limit that the endpoint states may still depend on the age of the blocks, so it is tested now
 * and then.
 */
const STATED_PATIENCE = 50;

export const describeGap = ({ from, to }: BlockGap): string =>
  from === to ? `block ${groupDigits(from)}` : `blocks ${groupDigits(from)} to ${groupDigits(to)}`;

/**
 * Walks a block range in pages as wide as the endpoint allows, whatever words it refuses in, and
 * returns the parts that it would not serve. Throws if it serves no range at all.
 */
export async function pageBlocks<T>(paging: Paging<T>): Promise<BlockGap[]> {
  const { from, to, fetch, take } = paging;
  const gaps: BlockGap[] = [];
  let next = from;
  let width = Math.min(paging.width ?? Number.POSITIVE_INFINITY, to - from + 1);
  let parallel = 1;
  let timeouts = 0;
  /** Rounds to hold the width before trying a wider one; it doubles each time that fails. */
  let patience = paging.isWidest ? STATED_PATIENCE : 0;
  let roundsAtWidth = 0;
  let hasServed = false;

  while (next <= to) {
    const windows: [number, number][] = [];
    for (let start = next; start <= to && windows.length < parallel; start += width) {
      windows.push([start, Math.min(to, start + width - 1)]);
    }
    const pages = await Promise.allSettled(
      windows.map(([start, end]) => fetch(start, end, end > start)),
    );
    let error: RpcError | undefined;
    let largestPage = 0;
    for (const [index, page] of pages.entries()) {
      if (page.status === 'rejected') {
        error = asRpcError(page.reason);
        break;
      }
      const [start, end] = windows[index] as [number, number];
      if ((await take(page.value, start, end)) === false) return gaps;
      largestPage = Math.max(largestPage, page.value.length);
      next = end + 1;
      timeouts = 0;
      hasServed = true;
    }
    if (!error) {
      parallel = Math.max(
        1,
        Math.min(MAX_PARALLEL, parallel * 2, Math.floor(PAGE_ITEMS / (largestPage + 1))),
      );
      if (largestPage > PAGE_ITEMS * 1.5)
        width = Math.max(1, Math.floor((width * PAGE_ITEMS) / largestPage));
      else if (largestPage < PAGE_ITEMS / 2) {
        roundsAtWidth += 1;
        if (roundsAtWidth > patience) {
          width *= 2;
          roundsAtWidth = 0;
        }
      }
      continue;
    }

    if (error.kind === 'address-required') throw error;
    if (error.kind === 'timeout') timeouts += 1;
    if (error.isOutage && (error.kind !== 'timeout' || timeouts >= MAX_TIMEOUTS)) {
      return [...gaps, { from: next, to, why: error.said }];
    }
    const tried = Math.min(width, to - next + 1);
    parallel = 1;
    if (
      tried > 1 &&
      error.kind !== 'pruned' &&
      error.kind !== 'archive' &&
      error.kind !== 'unsupported'
    ) {
      const stated = error.kind === 'range' ? error.statedLimit(tried) : undefined;
      const divisor = hasServed && error.kind !== 'timeout' ? 2 : 8;
      width = stated ?? Math.ceil(tried / divisor);
      if (stated) patience = STATED_PATIENCE;
      else if (hasServed) patience = Math.min(64, patience * 2 + 1);
      else patience = 0;
      roundsAtWidth = 0;
      continue;
    }
    const resume = await firstServed(fetch, next + 1, to);
    if (resume > to && !hasServed) throw error;
    const last = gaps.at(-1);
    if (last?.to === next - 1) last.to = resume - 1;
    else gaps.push({ from: next, to: resume - 1, why: error.said });
    if (gaps.length >= MAX_GAPS) {
      if (resume <= to) gaps.push({ from: resume, to, why: error.said });
      return gaps;
    }
    next = resume;
  }
  return gaps;
}

/**
 * The first block that the endpoint answers for, given that what it refuses is one stretch; past
 * `to` if none.
 */
async function firstServed(
  fetch: Paging<unknown>['fetch'],
  from: number,
  to: number,
): Promise<number> {
  const serves = (block: number, impatient = true): Promise<boolean> =>
    fetch(block, block, impatient).then(
      () => true,
      (error) => {
        if (error instanceof RpcError) return false;
        throw error;
      },
    );
  if (from > to || (await serves(from))) return from;
  if (!(await serves(to, false))) return to + 1;
  return bisect(from, to, serves);
}

/** The first block in (low, high] that passes a test which `high` passes and `low` does not. */
export async function bisect(
  low: number,
  high: number,
  passes: (block: number) => Promise<boolean>,
): Promise<number> {
  if (high - low <= 1) return high;
  // Two points a round take a third fewer rounds than one, for a quarter more calls.
  const step = Math.ceil((high - low) / 3);
  const points = Array.from(
    { length: Math.ceil((high - low) / step) - 1 },
    (_, at) => low + step * (at + 1),
  );
  const first = (await Promise.all(points.map((point) => passes(point)))).indexOf(true);
  if (first === -1) return bisect(points.at(-1) as number, high, passes);
  return bisect(points[first - 1] ?? low, points[first] as number, passes);
}
