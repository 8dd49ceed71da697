// Chooses where a history comes from, by what each source would cost.
import { quantity, type Snapshot } from '../../chain/chain';
import { creationBlock } from '../../chain/creation';
import { crawlCalls, isTooManyLogs, tryLogs } from '../../chain/logs/log-limits';
import { aboutCalls } from '../../chain/rpc/call-meter';
import { asRpcError } from '../../chain/rpc/rpc-error';
import { type Address, checksum, ZERO } from '../../model/address';
import { type AssetId, tokenOrZero } from '../../model/asset';
import { emptyHistory } from '../../model/history';
import { chunk, groupBy, unique } from '../../model/utils/collections';
import { count } from '../../model/utils/text';
import { firstFunding } from '../first-funding';
import type { Reading } from '../reading';
import { historyFilters } from '../transfers';
import { agreeToCrawl, FEW_CALLS, indexAdvice, isAffordable } from './cost';
import { withIndex } from './indexes/find-index';
import { FILTERS_PER_SCAN, offerLogs } from './logs';
import { BASE_CALLS, type HistoryJob, type Offer, type SourceOptions } from './source';

/** An index that takes no more calls than this is read, and no other source is priced. */
const CHEAP_INDEX_CALLS = 4 * FEW_CALLS;
const HOLDERS_PER_QUERY = 500;
/** Finding a creation takes some thirty reads, which is not worth it for each of a fleet. */
const MAX_CREATION_SEARCHES = 20;

const holdersOf = ({ readings }: Pick<HistoryJob, 'readings'>): Address[] =>
  readings.map(({ history }) => history.holder);

function isCheap({ isQuick }: HistoryJob, { calls }: Offer): boolean {
  const baseCalls = isQuick ? 0 : BASE_CALLS;
  return calls <= FEW_CALLS + baseCalls;
}

/** Asks the endpoint for the job's logs, to learn how much of them it serves at once. */
async function withLimit(at: Snapshot, job: Omit<HistoryJob, 'limit'>): Promise<HistoryJob> {
  const filters = historyFilters(holdersOf(job), job.tokens);
  if (job.crowded) return { ...job, limit: { width: Number.POSITIVE_INFINITY } };
  return { ...job, limit: await tryLogs(at, filters, job.from, at.block) };
}

/** Whether the holders were all created within what a few calls crawl. */
async function areYoung(at: Snapshot, job: HistoryJob): Promise<boolean> {
  if (job.from > 0 || job.readings.length > MAX_CREATION_SEARCHES) return false;
  const blocksInFewCalls = (job.limit.width * FEW_CALLS) / FILTERS_PER_SCAN;
  const block = at.block - blocksInFewCalls;
  const isPastBlock = block > 0 && block < at.block;
  if (!isPastBlock) return false;
  const codes = holdersOf(job).map((holder) =>
    at.rpc.call('eth_getCode', [holder, quantity(block)], { impatient: true }).catch(() => null),
  );
  return (await Promise.all(codes)).every((code) => code === '0x');
}

/** The block to crawl from, where old state shows that the holders are younger than the chain. */
async function firstBlock(at: Snapshot, job: HistoryJob): Promise<number> {
  if (job.from > 0 || job.readings.length > MAX_CREATION_SEARCHES) return job.from;
  const tokens = job.knownTokens.map(
    (token): AssetId => ({ standard: 'erc20', token, tokenId: null }),
  );
  const blocks = holdersOf(job).map(async (holder) => {
    const created = (await creationBlock(at, holder)) ?? 0;
    return firstFunding(at, holder, tokens, created);
  });
  return Math.min(...(await Promise.all(blocks)));
}

/**
 * The crawl that the endpoint allows: from the holders' creation on, and by token if it insists.
 */
async function narrowed(at: Snapshot, job: HistoryJob): Promise<HistoryJob> {
  const from = await firstBlock(at, job);
  const later = from > job.from ? await withLimit(at, { ...job, from }) : job;
  const { width, refusal, isPruned } = later.limit;
  // Whatever its words, an endpoint that serves no range at all may be asking for an address.
  if (width > 0 || !refusal || refusal.isOutage || isPruned) return later;
  const byToken = await withLimit(at, {
    ...later,
    tokens: unique([...job.knownTokens, ...holdersOf(job)]),
  });
  const isServedByToken = byToken.limit.width > 0 || byToken.limit.isPruned;
  if (!isServedByToken) return later;
  return { ...byToken, limit: { ...byToken.limit, refusal } };
}

/**
 * The same offer, which also notes in the readings that it starts later than was asked, or that it
 * names tokens.
 */
function notingLimits(asked: HistoryJob, narrowed: HistoryJob, offer: Offer): Offer {
  function read(): Promise<void> {
    for (const reading of asked.readings) {
      if (narrowed.from > asked.from) {
        reading.createdAt = narrowed.from;
        reading.wholeUntil = narrowed.from - 1;
      }
      if (narrowed.tokens) reading.refusal = narrowed.limit.refusal?.said;
    }
    return offer.read();
  }
  return { ...offer, read };
}

/**
 * Reads no more than a lone holder's tickets need. False if the endpoint lacks the state to tell
 * how much that is.
 */
async function readForTickets(at: Snapshot, job: HistoryJob): Promise<boolean> {
  if (job.readings.length !== 1) return false;
  const [reading] = job.readings as [Reading];
  const { history } = reading;
  const tickets = await job.tickets?.(history.holder);
  if (!tickets) return false;
  const { findWindow } = await import('./ticket-window');
  const from = await findWindow(at, history.holder, tickets, job.limit.width);
  if (from === undefined) return false;
  const focus = unique(tickets.assets.map(tokenOrZero));
  for (const block of tickets.blocks) reading.landmarks.set(block, true);
  reading.focus = focus;
  if (from > job.from) {
    reading.focusFrom = from;
    history.transfers = history.transfers.filter(
      (transfer) => !focus.includes(tokenOrZero(transfer)),
    );
  } else {
    // The cache reaches into the window, so its history is simply carried on.
    reading.focusFrom = history.from;
  }
  const tokens = [...focus.filter((token) => token !== ZERO), history.holder];
  const window = await withLimit(at, { ...job, tokens, from: Math.max(from, job.from) });
  const crawl = offerLogs(at, window);
  const { offerBalances } = await import('./old-balances');
  const balances = isCheap(job, crawl) ? undefined : await offerBalances(at, window);
  await (balances ?? crawl).read();
  return true;
}

async function readGroup(at: Snapshot, readings: Reading[], options: SourceOptions): Promise<void> {
  const from = (readings[0] as Reading).history.cursor + 1;
  const job = await withLimit(at, { ...options, readings, from });
  const fullCrawl = offerLogs(at, job);
  const { logs, refusal } = job.limit;
  if (logs || refusal?.isOutage) return fullCrawl.read();
  // Too many logs for one reply are no reason to look elsewhere: every page of those is a full one.
  const servesRange = !refusal || isTooManyLogs(refusal);
  const isCrawlCheap = isCheap(job, fullCrawl);
  if (isCrawlCheap && servesRange) return fullCrawl.read();

  const needsIndex = !isCrawlCheap && !(await areYoung(at, job));
  if (!needsIndex) return readCostly(at, job, undefined);
  const { offerIndex } = await import('./indexed');
  const index = await offerIndex(at, job);
  if (index && index.calls <= CHEAP_INDEX_CALLS) return index.read();
  if (!index && (await readForTickets(at, job))) return;
  await readCostly(at, job, index);
}

function describeHolders(holders: Address[]): string {
  if (holders.length === 1) return checksum(holders[0] as Address);
  return count(holders.length, 'contract');
}

/** All tokens if that is affordable and agreed to; else the known ones, from old balances. */
async function readCostly(at: Snapshot, job: HistoryJob, index: Offer | undefined): Promise<void> {
  const { readings } = job;
  const narrow = await narrowed(at, job);
  const crawl = notingLimits(job, narrow, offerLogs(at, narrow));
  const prefersIndex = index && (index.calls < crawl.calls || narrow.tokens);
  const allTokens = prefersIndex ? index : crawl;
  const agree = ({ calls }: Offer): Promise<boolean> =>
    agreeToCrawl(at, `Reading the history of ${describeHolders(holdersOf(job))}`, calls);
  const { offerBalances } = await import('./old-balances');
  // A history that was searched from balances lacks the unknown tokens of its old blocks. A long
  // crawl of the new blocks cannot mend that, so the cheaper source will do.
  if (readings.every(({ history }) => history.searchedTo !== null)) {
    const furtherSearch = await offerBalances(at, narrow);
    const isCheaper = furtherSearch && furtherSearch.calls < allTokens.calls;
    if (isCheaper && (await agree(furtherSearch))) return furtherSearch.read();
  }
  // Where old logs are pruned, old balances would lead to blocks that cannot be read either.
  if (allTokens === crawl && narrow.limit.isPruned) return allTokens.read();
  if (isAffordable(at, allTokens.calls) && (await agree(allTokens))) return allTokens.read();

  const balances = await offerBalances(at, narrow);
  const isPossible = Number.isFinite(allTokens.calls);
  if (balances && (await agree(balances))) {
    if (isPossible && !isAffordable(at, allTokens.calls)) {
      at.observer.warn(
        `A crawl for all tokens takes ${aboutCalls(allTokens.calls)}, so it is not made. ${indexAdvice(at)}`,
      );
    }
    return notingLimits(job, { ...narrow, tokens: undefined }, balances).read();
  }
  if (!isPossible || (await agree(allTokens))) return allTokens.read();
  const why = `Reading them takes ${aboutCalls(allTokens.calls)}, which was declined.`;
  for (const reading of readings) reading.gaps.push({ from: narrow.from, to: at.block, why });
}

/** A history that lacks the unknown tokens is begun again, once something can list them. */
async function restartIfListable(at: Snapshot, reading: Reading): Promise<void> {
  const { history } = reading;
  if (history.searchedTo === null) return;
  const filters = historyFilters([history.holder]);
  const from = history.transfers[0]?.block ?? history.from;
  const hasIndex = await withIndex(at, async () => true);
  if (!hasIndex) {
    const limit = await tryLogs(at, filters, from, at.block);
    if (!isAffordable(at, crawlCalls(limit, FILTERS_PER_SCAN, from, at.block))) return;
  }
  Object.assign(history, emptyHistory(history.holder, history.from));
  reading.wholeUntil = history.cursor;
}

/**
 * Brings each history up to the snapshot's block. Holders with the same cursor share their queries.
 */
export async function readTransfers(
  at: Snapshot,
  readings: Reading[],
  options: SourceOptions,
): Promise<void> {
  await Promise.all(readings.map((reading) => restartIfListable(at, reading)));
  const behind = readings.filter(({ history }) => history.cursor < at.block);
  const withSameCursor = [...groupBy(behind, ({ history }) => history.cursor).values()];
  const groups = withSameCursor.flatMap((group) => chunk(group, HOLDERS_PER_QUERY));
  const reads = groups.map(async (group) => {
    try {
      await readGroup(at, group, options);
    } catch (error) {
      const why = asRpcError(error).said;
      for (const { gaps, history } of group) {
        gaps.push({ from: Math.min(at.block, history.cursor + 1), to: at.block, why });
      }
    }
  });
  await Promise.all(reads);
}
