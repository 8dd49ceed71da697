// Chooses where credits come from, by what each source would cost, and says which blocks none could
// read.
import type { Snapshot } from '../../chain/chain';
import { crawlCalls, tryLogs } from '../../chain/logs/log-limits';
import type { Credit, CreditHistory } from '../../model/refunds/credit';
import { groupBy, remember } from '../../model/utils/collections';
import { agreeToCrawl, FEW_CALLS, isAffordable } from '../sources/cost';
import { withIndex } from '../sources/indexes/find-index';
import { searchCredits, walkCredits } from './block-credits';
import { filterCoinCredits, searchCoinCredits } from './coin-traces';
import { mergeLists, noteRead, unreadPartOf } from './credit-history';
import { listCredits } from './listed-credits';
import { crawlCredits, creditsIn, filtersOf } from './token-logs';
import {
  accountsOn,
  type CreditListing,
  type CreditTask,
  type CreditWatch,
  firstBlockOf,
  isWatchedBy,
  keyOfWatch,
  stoppedAt,
  type UnfinishedWatch,
} from './watch';

/** Of more payees than this, only those who are about to be paid are read one by one. */
const FEW_PAYEES = 40;

export interface UnreadWatch extends UnfinishedWatch {
  to: number;
}

export interface CreditsRead {
  credits: Credit[];
  unread: UnreadWatch[];
}

/** Returns undefined if the source can serve none of the watches. */
type Source = (watches: UnfinishedWatch[]) => Promise<CreditListing | undefined>;

/**
 * Gives a source the watches that it may still help with, and keeps what it read. Returns those
 * that remain.
 */
async function readFrom(
  at: Snapshot,
  task: CreditTask,
  watches: UnfinishedWatch[],
  source: Source,
): Promise<UnfinishedWatch[]> {
  const wanted = watches.filter(({ cause }) => cause !== 'busy');
  if (wanted.length === 0) return watches;
  const listing = await source(wanted);
  if (!listing) return watches;

  const creditHistory = task.history.credits;
  if (listing.credits.length > 0) {
    const watchedCredits = listing.credits.filter(isWatchedBy(task.watches));
    creditHistory.credits = mergeLists([creditHistory.credits, watchedCredits]);
  }
  const firstUnreadBlocks = new Map(
    listing.unfinished.map((watch) => [keyOfWatch(watch), watch.from]),
  );
  for (const watch of wanted) {
    const firstUnread = firstUnreadBlocks.get(keyOfWatch(watch)) ?? at.block + 1;
    noteRead(creditHistory, watch, firstUnread - 1);
  }
  const busy = watches.filter(({ cause }) => cause === 'busy');
  return [...busy, ...listing.unfinished];
}

/** The watches that are worth calls of their own. */
function neededAmong(task: CreditTask, watches: UnfinishedWatch[]): UnfinishedWatch[] {
  const hasFewPayees = accountsOn('received', task.watches).size <= FEW_PAYEES;
  return watches.filter(({ need }) => need === 'always' || (need === 'if-few' && hasFewPayees));
}

/** No index lists ERC-6909 transfers, so an empty list would say nothing of those. */
function fromIndex(at: Snapshot, task: CreditTask): Source {
  return async (watches) => {
    const unlistable = watches.filter(({ asset }) => asset.standard === 'erc6909');
    const listable = watches.filter(({ asset }) => asset.standard !== 'erc6909');
    if (listable.length === 0) return undefined;
    const listing = await withIndex(at, (index) => listCredits(at, index, task, listable));
    return listing && { ...listing, unfinished: [...listing.unfinished, ...unlistable] };
  };
}

/**
 * Tries a short crawl, an index, old state, and last a long crawl. Returns the watches that remain.
 */
async function readTokens(
  at: Snapshot,
  task: CreditTask,
  watches: UnfinishedWatch[],
): Promise<UnfinishedWatch[]> {
  const filters = filtersOf(watches);
  const limit = await tryLogs(at, filters, firstBlockOf(watches), at.block);
  const { logs } = limit;
  if (logs) {
    return readFrom(at, task, watches, async () => ({ credits: creditsIn(logs), unfinished: [] }));
  }

  const callsFor = (wanted: CreditWatch[]): number =>
    crawlCalls(limit, filters.length, firstBlockOf(wanted), at.block);
  const crawl: Source = (wanted) => crawlCredits(at, wanted);
  if (callsFor(watches) <= FEW_CALLS / 2) {
    const uncrawled = await readFrom(at, task, watches, crawl);
    return neededAmong(task, uncrawled);
  }

  let remaining = await readFrom(at, task, neededAmong(task, watches), fromIndex(at, task));
  const { indexedTo, searchedTo } = task.history;
  // If the holder's transfers were crawled, the cost that the user was told included this crawl.
  const hasCrawled = indexedTo !== at.block && searchedTo === null;
  const prefersState = !hasCrawled || task.isTicket || !isAffordable(at, callsFor(watches));
  if (prefersState) {
    remaining = await readFrom(at, task, remaining, (wanted) => searchCredits(at, task, wanted));
  }

  return readFrom(at, task, remaining, async (wanted) => {
    const calls = callsFor(wanted);
    const mayCrawl = indexedTo === null ? Number.isFinite(calls) : isAffordable(at, calls);
    if (!mayCrawl) return undefined;
    const isAgreed = await agreeToCrawl(at, 'Looking for refunds from wallets', calls);
    return isAgreed ? crawl(wanted) : undefined;
  });
}

/**
 * Tries `trace_filter`, Otterscan's search, an index, and last old state. Returns the watches that
 * remain.
 */
async function readCoin(
  at: Snapshot,
  task: CreditTask,
  watches: UnfinishedWatch[],
): Promise<UnfinishedWatch[]> {
  let remaining = await readFrom(at, task, watches, (wanted) => filterCoinCredits(at, wanted));
  remaining = neededAmong(task, remaining);
  remaining = await readFrom(at, task, remaining, (wanted) => searchCoinCredits(at, task, wanted));
  remaining = await readFrom(at, task, remaining, fromIndex(at, task));
  return readFrom(at, task, remaining, (wanted) => searchCredits(at, task, wanted));
}

/**
 * A scan keeps its books more than once. What could not be read the first time is not asked for
 * again.
 */
const failuresByHistory = new WeakMap<CreditHistory, Map<string, UnfinishedWatch>>();

const attemptOf = (watch: CreditWatch): string => `${keyOfWatch(watch)} ${watch.from}`;

/** Returns the watches that could not be read to the end. */
async function readOnce(
  at: Snapshot,
  task: CreditTask,
  watches: CreditWatch[],
): Promise<UnfinishedWatch[]> {
  const creditHistory = task.history.credits;
  const failed = failuresByHistory.get(creditHistory) ?? new Map<string, UnfinishedWatch>();
  failuresByHistory.set(creditHistory, failed);
  const unread = watches
    .map((watch) => unreadPartOf(creditHistory, watch))
    .filter(({ from }) => from <= at.block);
  const failedBefore: UnfinishedWatch[] = [];
  const untried: CreditWatch[] = [];
  for (const watch of unread) {
    const failure = failed.get(attemptOf(watch));
    if (failure) failedBefore.push(...stoppedAt([watch], failure.cause));
    else untried.push(watch);
  }

  // A source reads one side at a time, and either tokens or the coin.
  const toRead = stoppedAt(untried, 'endpoint');
  const groups = groupBy(toRead, ({ side, asset }) => `${side} ${asset.token === null}`);
  const reads = [...groups.values()].map((group) => {
    if (group[0]?.asset.token) return readTokens(at, task, group);
    return readCoin(at, task, group);
  });
  const unfinished = (await Promise.all(reads)).flat();
  for (const watch of unfinished) remember(failed, attemptOf(watch), () => watch);
  return [...failedBefore, ...unfinished];
}

/**
 * Brings the history's credits up to the snapshot's block, and returns those that the watches ask
 * for.
 */
export async function readCredits(at: Snapshot, task: CreditTask): Promise<CreditsRead> {
  const unread: UnreadWatch[] = [];
  const unreadToHead: UnfinishedWatch[] = [];
  let watches = task.watches;
  while (watches.length > 0) {
    const unfinished = await readOnce(at, task, watches);
    watches = [];
    for (const watch of unfinished) {
      // Reading failed at block 100, and a person has checked up to 500: 100 to 500 stay unread,
      // and it goes on at 501.
      const restart = watch.restarts.find((block) => block > watch.from);
      if (restart === undefined) {
        unreadToHead.push(watch);
      } else {
        unread.push({ ...watch, to: restart - 1 });
        watches.push({ ...watch, from: restart });
      }
    }
  }
  const coinAndTokens = groupBy(unreadToHead, ({ asset }) => asset.token === null);
  for (const group of coinAndTokens.values()) {
    const unwalked = await readFrom(at, task, group, (wanted) => walkCredits(at, task, wanted));
    unread.push(...unwalked.map((watch) => ({ ...watch, to: at.block })));
  }
  const credits = task.history.credits.credits.filter(isWatchedBy(task.watches));
  return { credits, unread };
}
