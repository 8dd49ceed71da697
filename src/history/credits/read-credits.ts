// Chooses where credits come from, by what each source would cost, and says which blocks none could read.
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
  type CreditTask,
  type CreditWatch,
  firstBlockOf,
  isWatchedBy,
  keyOfWatch,
  type Listing,
  stoppedAt,
  type Unfinished,
} from './watch';

/** Of more payees than this, only those who are about to be paid are read one by one. */
const FEW_PAYEES = 40;

export interface UnreadWatch extends Unfinished {
  to: number;
}

export interface CreditsRead {
  credits: Credit[];
  unread: UnreadWatch[];
}

/** Undefined if the source cannot serve them at all. */
type Source = (watches: Unfinished[]) => Promise<Listing | undefined>;

/** Gives a source the watches that it may still help with, and keeps what it read. Returns those that remain. */
async function readFrom(at: Snapshot, task: CreditTask, watches: Unfinished[], source: Source): Promise<Unfinished[]> {
  const wanted = watches.filter(({ cause }) => cause !== 'busy');
  const listing = wanted.length > 0 ? await source(wanted) : undefined;
  if (!listing) return watches;
  const read = task.history.credits;
  if (listing.credits.length > 0)
    read.credits = mergeLists([read.credits, listing.credits.filter(isWatchedBy(task.watches))]);
  const stops = new Map(listing.unfinished.map((watch) => [keyOfWatch(watch), watch.from]));
  for (const watch of wanted) noteRead(read, watch, (stops.get(keyOfWatch(watch)) ?? at.block + 1) - 1);
  return [...watches.filter(({ cause }) => cause === 'busy'), ...listing.unfinished];
}

/** The watches that are worth calls of their own. */
function neededAmong({ watches: all }: CreditTask, watches: Unfinished[]): Unfinished[] {
  const areFew = accountsOn('received', all).size <= FEW_PAYEES;
  return watches.filter(({ need }) => need === 'always' || (need === 'if-few' && areFew));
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

async function readTokens(at: Snapshot, task: CreditTask, watches: Unfinished[]): Promise<Unfinished[]> {
  const filters = filtersOf(watches);
  const since = firstBlockOf(watches);
  const limit = await tryLogs(at, filters, since, at.block);
  const { logs } = limit;
  if (logs) return readFrom(at, task, watches, async () => ({ credits: creditsIn(logs), unfinished: [] }));
  const callsFor = (some: CreditWatch[]): number => crawlCalls(limit, filters.length, firstBlockOf(some), at.block);
  const crawl: Source = (some) => crawlCredits(at, some);
  if (callsFor(watches) <= FEW_CALLS / 2) return neededAmong(task, await readFrom(at, task, watches, crawl));

  const unlisted = await readFrom(at, task, neededAmong(task, watches), fromIndex(at, task));
  const { indexedTo, searchedTo } = task.history;
  // A scan that has crawled for the transfers has been told of this crawl too.
  const hasCrawled = indexedTo !== at.block && searchedTo === null;
  const prefersState = !hasCrawled || task.isTicket || !isAffordable(at, callsFor(watches));
  const unsearched = prefersState
    ? await readFrom(at, task, unlisted, (some) => searchCredits(at, task, some))
    : unlisted;
  return readFrom(at, task, unsearched, async (some) => {
    const calls = callsFor(some);
    const mayCrawl = indexedTo === null ? Number.isFinite(calls) : isAffordable(at, calls);
    return mayCrawl && (await agreeToCrawl(at, 'Looking for refunds from wallets', calls)) ? crawl(some) : undefined;
  });
}

async function readCoin(at: Snapshot, task: CreditTask, watches: Unfinished[]): Promise<Unfinished[]> {
  const untraced = await readFrom(at, task, watches, (some) => filterCoinCredits(at, some));
  const unfound = await readFrom(at, task, neededAmong(task, untraced), (some) => searchCoinCredits(at, task, some));
  const unlisted = await readFrom(at, task, unfound, fromIndex(at, task));
  return readFrom(at, task, unlisted, (some) => searchCredits(at, task, some));
}

/** A scan keeps its books more than once. What could not be read the first time is not asked for again. */
const failures = new WeakMap<CreditHistory, Map<string, Unfinished>>();

const attemptOf = (watch: CreditWatch): string => `${keyOfWatch(watch)} ${watch.from}`;

/** Returns the watches that could not be read to the end. */
async function readOnce(at: Snapshot, task: CreditTask, watches: CreditWatch[]): Promise<Unfinished[]> {
  const read = task.history.credits;
  const failed = failures.get(read) ?? new Map<string, Unfinished>();
  failures.set(read, failed);
  const unread = watches.map((watch) => unreadPartOf(read, watch)).filter(({ from }) => from <= at.block);
  const untried = unread.filter((watch) => !failed.has(attemptOf(watch)));
  const tried = unread.flatMap((watch) => {
    const cause = failed.get(attemptOf(watch))?.cause;
    return cause ? stoppedAt([watch], cause) : [];
  });
  const groups = groupBy(stoppedAt(untried, 'endpoint'), ({ side, asset }) => `${side} ${asset.token === null}`);
  const reads = [...groups.values()].map((group) => (group[0]?.asset.token ? readTokens : readCoin)(at, task, group));
  const unfinished = (await Promise.all(reads)).flat();
  for (const watch of unfinished) remember(failed, attemptOf(watch), () => watch);
  return [...tried, ...unfinished];
}

/** Brings the history's credits up to the snapshot's block, and returns those that the watches ask for. */
export async function readCredits(at: Snapshot, task: CreditTask): Promise<CreditsRead> {
  const unread: UnreadWatch[] = [];
  const toTheEnd: Unfinished[] = [];
  for (let watches = task.watches; watches.length > 0; ) {
    const unfinished = await readOnce(at, task, watches);
    watches = [];
    for (const watch of unfinished) {
      const restart = watch.restarts.find((block) => block > watch.from);
      if (restart === undefined) toTheEnd.push(watch);
      else {
        unread.push({ ...watch, to: restart - 1 });
        watches.push({ ...watch, from: restart });
      }
    }
  }
  for (const group of groupBy(toTheEnd, ({ asset }) => asset.token === null).values()) {
    const unwalked = await readFrom(at, task, group, (some) => walkCredits(at, task, some));
    unread.push(...unwalked.map((watch) => ({ ...watch, to: at.block })));
  }
  return { credits: task.history.credits.credits.filter(isWatchedBy(task.watches)), unread };
}
