// An index says where to look, and receipts say what happened wherever a payment may rest on it.
import type { RpcLog, Snapshot } from '../../chain/chain';
import { crawlCalls } from '../../chain/logs/log-limits';
import { collectLogs, inChainOrder, type LogFilter } from '../../chain/logs/logs';
import { asRpcError } from '../../chain/rpc/rpc-error';
import { type Address, ZERO } from '../../model/address';
import { type AssetId, tokenOrZero } from '../../model/asset';
import { depositorsIn, type History, type Transfer } from '../../model/history';
import { chunk, unique } from '../../model/utils/collections';
import { blockProgress } from '../progress';
import { isCrowded, noteReceipt, type Reading } from '../reading';
import { historyFilters, recordTransfers } from '../transfers';
import { newestLogs } from './block-logs';
import { blocksPerDay, FEW_CALLS } from './cost';
import { type Confirmed, confirmLogs, RECEIPTS_PER_ROUND } from './indexes/confirm';
import { knowsChain, withIndex } from './indexes/find-index';
import {
  type HistoryIndex,
  type ListedTransfer,
  type Listing,
  PAGE_ROWS,
} from './indexes/history-index';
import { type Reach, reachOf } from './indexes/reach';
import { saverOf } from './logs';
import {
  BASE_CALLS,
  type HistoryJob,
  type HistorySource,
  MAX_TRANSFERS,
  type Offer,
  type Tickets,
  TOO_MANY_TRANSFERS,
} from './source';
import { type SortedRows, sortListing, transferOfRow } from './users-transfers';

/** Enough rows to estimate how long the whole list is. */
const FIRST_ROWS = 3 * PAGE_ROWS;
/** Each listing wastes the rows of its last, cut block, so those after the first are longer. */
const ROWS_AT_ONCE = 10 * PAGE_ROWS;
const HOLDERS_AT_ONCE = 8;

/** What the first request to the index has shown of one holder. */
interface FirstListing {
  reading: Reading;
  /** The first rows of the tokens whose histories are read. */
  first: SortedRows;
  depositors: Set<Address>;
  /** Only these tokens' histories are read. */
  focus: Address[] | undefined;
  /** Rows of the other tokens, which only show what else the holder may have. */
  outOfFocus: ListedTransfer[];
  /** The length of the first listing of all tokens, and its last row. */
  rowCount: number;
  lastListed: ListedTransfer | undefined;
}

/** An address does not say what kind of token it is. */
function assetsOfAnyKind(tokens: Address[]): AssetId[] {
  const standards = ['erc20', 'erc721', 'erc1155'] as const;
  return tokens.flatMap((token) =>
    standards.map((standard) => ({ standard, token, tokenId: null })),
  );
}

function listFrom(
  at: Snapshot,
  index: HistoryIndex,
  holder: Address,
  from: number,
  focus?: Address[],
): Promise<Listing<ListedTransfer>> {
  const span = { from, to: at.block, mostRows: ROWS_AT_ONCE };
  if (!focus) return index.transfers(holder, span);
  const tokens = focus.filter((token) => token !== ZERO);
  if (tokens.length === 0) return Promise.resolve({ rows: [], reached: at.block });
  return index.transfers(holder, span, assetsOfAnyKind(tokens));
}

/**
 * Merges users' transfers into those that were added from `roundStart` on. Their places within a
 * block are unknown, so they go where they cannot overdraw: deposits first, and withdrawals last.
 */
function addInOrder({ transfers }: History, roundStart: number, byUsers: Transfer[]): void {
  if (byUsers.length === 0) return;
  const rank = ({ origin, listedCaller }: Transfer): number => {
    if (origin === 'deposit') return -1;
    return listedCaller ? 1 : 0;
  };
  const round = [...transfers.splice(roundStart), ...byUsers];
  round.sort((a, b) => a.block - b.block || rank(a) - rank(b));
  for (const transfer of round) transfers.push(transfer);
}

/** Where a round ends: at the end of a block, so that the cursor can rest there. */
function roundEnd(rows: ListedTransfer[], start: number, reached: number): number {
  const last = rows.filter(({ block }) => block >= start)[RECEIPTS_PER_ROUND];
  return last ? last.block : reached;
}

function addUnconfirmed({ holder, transfers }: History, rows: ListedTransfer[]): void {
  for (const row of rows) transfers.push(transferOfRow(holder, row));
}

/**
 * Adds the transfers of blocks `start` to `end`: users' own on the index's word, and the others
 * from their receipts. Returns the blocks whose receipts the endpoint did not give.
 */
async function readRound(
  at: Snapshot,
  reading: Reading,
  { byUsers, toConfirm }: SortedRows,
  newest: RpcLog[],
  start: number,
  end: number,
): Promise<Confirmed['unread']> {
  const { history } = reading;
  const isInRound = (block: number): boolean => block >= start && block <= end;
  const places = toConfirm.filter(({ block }) => isInRound(block));
  const filters = historyFilters([history.holder]);
  const { logs, unread } = await confirmLogs(at, places, filters, noteReceipt(reading));
  const roundLogs = [...logs, ...newest].filter(({ blockNumber }) =>
    isInRound(Number(blockNumber)),
  );
  const roundStart = history.transfers.length;
  recordTransfers(new Map([[history.holder, history]]), inChainOrder(roundLogs));

  const fromLogs = history.transfers.slice(roundStart);
  const loggedHashes = new Set(fromLogs.map(({ transaction }) => transaction));
  const unlogged = byUsers.filter(
    ({ block, transaction }) => isInRound(block) && !loggedHashes.has(transaction),
  );
  addInOrder(history, roundStart, unlogged);
  return unread;
}

/** The next rows to read. A quick scan confirms none, and adds those of every token at once. */
async function listMore(
  at: Snapshot,
  index: HistoryIndex,
  { isQuick }: HistoryJob,
  { reading: { history }, focus, depositors }: FirstListing,
  from: number,
): Promise<SortedRows> {
  if (isQuick) {
    const { rows, reached } = await listFrom(at, index, history.holder, from);
    addUnconfirmed(history, rows);
    return { byUsers: [], toConfirm: [], reached };
  }
  const listing = await listFrom(at, index, history.holder, from, focus);
  return sortListing(index, history.holder, listing, depositors);
}

/**
 * Reads one holder's history. `newest` are the node's own logs of the last blocks. Returns the
 * reason, if it stops before the snapshot's block.
 */
async function readListed(
  at: Snapshot,
  index: HistoryIndex,
  job: HistoryJob,
  firstListing: FirstListing,
  newest: RpcLog[],
): Promise<string | undefined> {
  const { reading, focus } = firstListing;
  const { history } = reading;
  const report = blockProgress(at.observer, 'Confirming transfers', at.block);
  const save = saverOf({ ...job, readings: [reading] });
  const [reach, blocksInDay] = await Promise.all([
    reachOf(at, index),
    focus ? 0 : blocksPerDay(at),
  ]);
  // Blocks that the index may not have come to must not be cached as empty. Its lists do not all
  // advance together, so the last day is not cached either.
  function lastSettledBlock(): number {
    const lastIndexed = reach.block ?? history.transfers.at(-1)?.block ?? -1;
    return Math.min(lastIndexed, at.block - blocksInDay);
  }
  history.indexedTo = at.block;
  history.approvalsUnreadTo = at.block;
  reading.focus = focus;
  addUnconfirmed(history, firstListing.outOfFocus);

  let isWhole = !focus;
  let rows = firstListing.first;
  while (true) {
    const { toConfirm, reached } = rows;
    if (reached <= history.cursor) {
      return `Block ${reached + 1} has more transfers than ${index.name} lists.`;
    }
    while (history.cursor < reached) {
      const start = history.cursor + 1;
      const end = roundEnd(toConfirm, start, reached);
      const unread = await readRound(at, reading, rows, newest, start, end);
      if (unread?.isOutage) return unread.why;
      if (unread) {
        reading.gaps.push({ from: unread.from, to: unread.to, why: unread.why });
        isWhole = false;
      }
      if (isWhole) {
        reading.wholeUntil = Math.max(reading.wholeUntil, Math.min(end, lastSettledBlock()));
      }
      history.cursor = end;
      report(start, end);
      save();
    }
    if (reached >= at.block) return undefined;
    if (history.transfers.length > MAX_TRANSFERS) return TOO_MANY_TRANSFERS;
    const nextRows = await listMore(at, index, job, firstListing, reached + 1).catch(asRpcError);
    if (nextRows instanceof Error) return nextRows.said;
    rows = nextRows;
  }
}

/** The node's logs of the blocks that the index may lack. An index far behind leaves a doubt. */
async function unlistedLogs(
  at: Snapshot,
  index: HistoryIndex,
  job: HistoryJob,
  filters: LogFilter[],
  reach: Reach,
): Promise<RpcLog[]> {
  const from = Math.max(job.from, (reach.block ?? -1) + 1);
  if (reach.isBehind && crawlCalls(job.limit, filters.length, from, at.block) <= FEW_CALLS) {
    const { logs, complete } = await collectLogs(at, filters, from, at.block);
    if (complete) return logs;
  }
  if (reach.isBehind) {
    for (const { doubts } of job.readings) {
      doubts.push({ kind: 'index-is-behind', index: index.name, from });
    }
  }
  return newestLogs(at, filters, job.from, job.limit);
}

/**
 * The tokens whose histories are read; undefined for all. Tokens that no one asked about are read
 * too, unless crowded.
 */
function focusOf(
  { isQuick, only = [] }: HistoryJob,
  tickets: Tickets | undefined,
  rows: ListedTransfer[],
): Address[] | undefined {
  if (isQuick) return [];
  if (tickets) return unique(tickets.assets.map(tokenOrZero));
  if (only.length === 0) return undefined;
  const unasked = rows.filter((row) => !only.includes(tokenOrZero(row)));
  return isCrowded(unasked) ? only : undefined;
}

async function listFirst(
  at: Snapshot,
  index: HistoryIndex,
  job: HistoryJob,
  reading: Reading,
): Promise<FirstListing> {
  const { holder, transfers } = reading.history;
  const [listing, tickets] = await Promise.all([
    index.transfers(holder, { from: job.from, to: at.block, mostRows: FIRST_ROWS }),
    job.tickets?.(holder),
  ]);
  const focus = focusOf(job, tickets, listing.rows);
  const isWanted = (row: ListedTransfer): boolean => focus?.includes(tokenOrZero(row)) ?? true;
  const depositors = depositorsIn(transfers);
  const isCutShort = listing.reached < at.block;
  let wanted = { rows: listing.rows.filter(isWanted), reached: listing.reached };
  if (focus && !job.isQuick && isCutShort) {
    wanted = await listFrom(at, index, holder, job.from, focus);
  }
  return {
    reading,
    first: await sortListing(index, holder, wanted, depositors),
    depositors,
    focus,
    outOfFocus: listing.rows.filter((row) => !isWanted(row)),
    lastListed: listing.rows.at(-1),
    rowCount: listing.rows.length,
  };
}

/**
 * The calls that reading a holder takes. Each transaction to confirm takes two: its receipt and
 * itself. A list that was cut short is taken to go on as it began, so one that covers a tenth of
 * the blocks counts ten times.
 */
function callsFor(at: Snapshot, { first, rowCount }: FirstListing): number {
  const { byUsers, toConfirm, reached } = first;
  const start = Math.min(byUsers[0]?.block ?? reached, toConfirm[0]?.block ?? reached);
  const listedBlocks = Math.max(1, reached - start + 1);
  const scale = reached >= at.block ? 1 : (at.block - start + 1) / listedBlocks;
  const confirmed = unique(toConfirm.map(({ transaction }) => transaction));
  const pages = (rowCount + 2 * byUsers.length) / PAGE_ROWS;
  return Math.ceil(scale * (2 * confirmed.length + pages));
}

async function readListings(
  at: Snapshot,
  index: HistoryIndex,
  job: HistoryJob,
  listings: FirstListing[],
  reach: Reach,
): Promise<void> {
  const holders = job.readings.map(({ history }) => history.holder);
  const newest = await unlistedLogs(at, index, job, historyFilters(holders), reach);
  async function readHolder(listing: FirstListing): Promise<void> {
    const { gaps, history } = listing.reading;
    const why = await readListed(at, index, job, listing, newest);
    if (why !== undefined) gaps.push({ from: history.cursor + 1, to: at.block, why });
  }
  for (const group of chunk(listings, HOLDERS_AT_ONCE)) await Promise.all(group.map(readHolder));
}

/** Undefined if the index turns out to be of another chain. */
async function offerOf(
  at: Snapshot,
  index: HistoryIndex,
  job: HistoryJob,
): Promise<Offer | undefined> {
  at.observer.progress(`Asking ${index.name}`);
  const listings: FirstListing[] = [];
  for (const readings of chunk(job.readings, HOLDERS_AT_ONCE)) {
    const firstListings = readings.map((reading) => listFirst(at, index, job, reading));
    listings.push(...(await Promise.all(firstListings)));
  }
  const [longest] = listings.toSorted((a, b) => b.rowCount - a.rowCount);
  if (longest) {
    const places = longest.lastListed ? [longest.lastListed] : [];
    const isOfThisChain = await knowsChain(at, index, longest.reading.history.holder, places);
    if (!isOfThisChain) return undefined;
  }
  const reach = await reachOf(at, index);
  let calls = job.isQuick ? 0 : BASE_CALLS;
  for (const listing of listings) calls += callsFor(at, listing);
  return { calls, read: () => readListings(at, index, job, listings, reach) };
}

export const offerIndex: HistorySource = (at, job) =>
  withIndex(at, (index) => offerOf(at, index, job));
