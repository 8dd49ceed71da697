import { zip } from '../../model/utils/collections';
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

type Range = [start: number, end: number];

/** Learns from the endpoint's answers how wide a page can be, and how many to ask for at once. */
class PageSizer {
  hasServed = false;
  private parallel = 1;
  /** Rounds to hold the width before trying a wider one. It doubles each time a wider one fails. */
  private patience: number;
  private roundsAtWidth = 0;

  constructor(
    private width: number,
    isWidest = false,
  ) {
    this.patience = isWidest ? STATED_PATIENCE : 0;
  }

  nextRound(from: number, to: number): Range[] {
    const ranges: Range[] = [];
    for (let start = from; start <= to && ranges.length < this.parallel; start += this.width) {
      ranges.push([start, Math.min(to, start + this.width - 1)]);
    }
    return ranges;
  }

  /** After a round that was served whole. `largestPage` is in items. */
  adjustTo(largestPage: number): void {
    const pagesThatFit = Math.floor(PAGE_ITEMS / (largestPage + 1));
    this.parallel = Math.max(1, Math.min(MAX_PARALLEL, this.parallel * 2, pagesThatFit));
    if (largestPage > PAGE_ITEMS * 1.5) {
      this.width = Math.max(1, Math.floor((this.width * PAGE_ITEMS) / largestPage));
      return;
    }
    if (largestPage >= PAGE_ITEMS / 2) return;
    this.roundsAtWidth += 1;
    if (this.roundsAtWidth > this.patience) {
      this.width *= 2;
      this.roundsAtWidth = 0;
    }
  }

  /** After a refusal. False if a narrower page would not help. */
  narrow(error: RpcError, blocksLeft: number): boolean {
    this.parallel = 1;
    const refusedWidth = Math.min(this.width, blocksLeft);
    if (refusedWidth <= 1) return false;
    if (['pruned', 'archive', 'unsupported'].includes(error.kind)) return false;
    const statedLimit = error.kind === 'range' ? error.statedLimit(refusedWidth) : undefined;
    const divisor = this.hasServed && error.kind !== 'timeout' ? 2 : 8;
    this.width = statedLimit ?? Math.ceil(refusedWidth / divisor);
    if (statedLimit) this.patience = STATED_PATIENCE;
    else if (this.hasServed) this.patience = Math.min(64, this.patience * 2 + 1);
    else this.patience = 0;
    this.roundsAtWidth = 0;
    return true;
  }
}

/** A gap that follows straight on the last one only makes that longer. */
function addGap(gaps: BlockGap[], gap: BlockGap): void {
  const last = gaps.at(-1);
  if (last?.to === gap.from - 1) last.to = gap.to;
  else gaps.push(gap);
}

/**
 * Walks a block range in pages as wide as the endpoint allows, whatever words it refuses in, and
 * returns the parts that it would not serve. Throws if it serves no range at all.
 */
export async function pageBlocks<T>(paging: Paging<T>): Promise<BlockGap[]> {
  const { from, to, fetch, take, width = Number.POSITIVE_INFINITY } = paging;
  const sizer = new PageSizer(Math.min(width, to - from + 1), paging.isWidest);
  const gaps: BlockGap[] = [];
  let next = from;
  let timeouts = 0;

  while (next <= to) {
    const ranges = sizer.nextRound(next, to);
    const fetching = ranges.map(([start, end]) => fetch(start, end, end > start));
    const pages = await Promise.allSettled(fetching);
    let error: RpcError | undefined;
    let largestPage = 0;
    for (const [[start, end], page] of zip(ranges, pages)) {
      if (page.status === 'rejected') {
        error = asRpcError(page.reason);
        break;
      }
      if ((await take(page.value, start, end)) === false) return gaps;
      largestPage = Math.max(largestPage, page.value.length);
      next = end + 1;
      timeouts = 0;
      sizer.hasServed = true;
    }
    if (!error) {
      sizer.adjustTo(largestPage);
      continue;
    }

    if (error.kind === 'address-required') throw error;
    if (error.kind === 'timeout') timeouts += 1;
    const isDown = error.kind === 'timeout' ? timeouts >= MAX_TIMEOUTS : error.isOutage;
    if (isDown) return [...gaps, { from: next, to, why: error.said }];
    if (sizer.narrow(error, to - next + 1)) continue;

    const resume = await firstServed(fetch, next + 1, to);
    if (resume > to && !sizer.hasServed) throw error;
    addGap(gaps, { from: next, to: resume - 1, why: error.said });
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
