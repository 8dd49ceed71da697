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
import { confirmLogs, RECEIPTS_PER_ROUND } from './indexes/confirm';
import { knowsChain, withIndex } from './indexes/find-index';
import { type HistoryIndex, type Listed, type Listing, PAGE_ROWS } from './indexes/history-index';
import { type Reach, reachOf } from './indexes/reach';
import { saverOf } from './logs';
import { BASE_CALLS, type HistoryJob, type HistorySource, MAX_TRANSFERS, TOO_MANY_TRANSFERS } from './source';
import { type SortedRows, sortListing, transferOfRow } from './users-transfers';

/** Enough to tell how long the whole list is. */
const FIRST_ROWS = 3 * PAGE_ROWS;
/** A listing drops the rest of its last block, so the later ones are longer. */
const ROWS_AT_ONCE = 10 * PAGE_ROWS;

interface Begun {
  reading: Reading;
  /** The first rows of the tokens whose histories are read. */
  first: SortedRows;
  depositors: Set<Address>;
  /** Only these tokens' histories are read. */
  focus: Address[] | undefined;
  /** Rows of the other tokens, which only show what else it may hold. */
  others: Listed[];
  /** The first listing of all tokens: its length and its last row. */
  rows: number;
  lastListed: Listed | undefined;
}

/** An address does not say what kind of token it is. */
const assetsOfAnyKind = (tokens: Address[]): AssetId[] =>
  tokens.flatMap((token) =>
    (['erc20', 'erc721', 'erc1155'] as const).map((standard) => ({ standard, token, tokenId: null })),
  );

function listFrom(at: Snapshot, index: HistoryIndex, holder: Address, from: number, focus?: Address[]) {
  const span = { from, to: at.block, mostRows: ROWS_AT_ONCE };
  const tokens = focus?.filter((token) => token !== ZERO);
  if (tokens?.length === 0) return Promise.resolve<Listing<Listed>>({ rows: [], reached: at.block });
  return index.transfers(holder, span, tokens && assetsOfAnyKind(tokens));
}

/** Within a block, what has no known place goes where it cannot overdraw: deposits first, and withdrawals last. */
function addInOrder({ transfers }: History, known: number, byUsers: Transfer[]): void {
  if (byUsers.length === 0) return;
  const rank = ({ origin, listedCaller }: Transfer): number => Number(!!listedCaller) - Number(origin === 'deposit');
  const added = [...transfers.splice(known), ...byUsers].sort((a, b) => a.block - b.block || rank(a) - rank(b));
  for (const transfer of added) transfers.push(transfer);
}

/** Where a round ends: at the end of a block, so that the cursor can rest there. */
function roundEnd(rows: Listed[], start: number, reached: number): number {
  const last = rows.filter(({ block }) => block >= start)[RECEIPTS_PER_ROUND];
  return last ? last.block : reached;
}

/** Reads one holder's history. `newest` are the node's own logs of the last blocks. */
async function readListed(
  at: Snapshot,
  index: HistoryIndex,
  job: HistoryJob,
  begun: Begun,
  newest: RpcLog[],
): Promise<void> {
  const { reading, focus } = begun;
  const { history } = reading;
  const { holder } = history;
  const report = blockProgress(at.observer, 'Confirming transfers', at.block);
  const save = saverOf({ ...job, readings: [reading] });
  const filters = historyFilters([holder]);
  // What an index may not have come to must not be cached as empty. Its lists do not all advance together, either.
  const [reach, day] = await Promise.all([reachOf(at, index), focus ? 0 : blocksPerDay(at)]);
  const settled = (): number => Math.min(reach.block ?? history.transfers.at(-1)?.block ?? -1, at.block - day);
  let isUnbroken = !focus;
  Object.assign(history, { indexedTo: at.block, approvalsUnreadTo: at.block });
  reading.focus = focus;
  const stop = (why: string): void => void reading.gaps.push({ from: history.cursor + 1, to: at.block, why });

  function keepUnconfirmed(rows: Listed[]): void {
    for (const row of rows) history.transfers.push(transferOfRow(holder, row));
  }

  /** A quick scan wants every token, and confirms none. */
  async function listOn(from: number): Promise<SortedRows> {
    const listing = await listFrom(at, index, holder, from, job.isQuick ? undefined : focus);
    if (!job.isQuick) return sortListing(index, holder, listing, begun.depositors);
    keepUnconfirmed(listing.rows);
    return { byUsers: [], toConfirm: [], reached: listing.reached };
  }

  keepUnconfirmed(begun.others);
  for (let { byUsers, toConfirm, reached } = begun.first; ; ) {
    if (reached <= history.cursor) return stop(`Block ${reached + 1} has more transfers than ${index.name} lists.`);
    while (history.cursor < reached) {
      const [start, end] = [history.cursor + 1, roundEnd(toConfirm, history.cursor + 1, reached)];
      const isInRound = (block: number): boolean => block >= start && block <= end;
      const places = toConfirm.filter(({ block }) => isInRound(block));
      const { logs, unread } = await confirmLogs(at, places, filters, noteReceipt(reading));
      const own = [...logs, ...newest].filter(({ blockNumber }) => isInRound(Number(blockNumber)));
      const known = history.transfers.length;
      recordTransfers(new Map([[holder, history]]), inChainOrder(own));
      const logged = new Set(history.transfers.slice(known).map(({ transaction }) => transaction));
      const unlogged = byUsers.filter(({ block, transaction }) => isInRound(block) && !logged.has(transaction));
      addInOrder(history, known, unlogged);
      if (unread?.isOutage) return stop(unread.why);
      if (unread) reading.gaps.push({ from: unread.from, to: unread.to, why: unread.why });
      isUnbroken &&= !unread;
      if (isUnbroken) reading.sound = Math.max(reading.sound, Math.min(end, settled()));
      history.cursor = end;
      report(start, end);
      save();
    }
    if (reached >= at.block) return;
    if (history.transfers.length > MAX_TRANSFERS) return stop(TOO_MANY_TRANSFERS);
    const more = await listOn(reached + 1).catch(asRpcError);
    if (more instanceof Error) return stop(more.said);
    ({ byUsers, toConfirm, reached } = more);
  }
}

/** The node's logs of the blocks that the index may lack. One that is far behind leaves a gap. */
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
  for (const { doubts } of reach.isBehind ? job.readings : [])
    doubts.push({ kind: 'index-is-behind', index: index.name, from });
  return newestLogs(at, filters, job.from, job.limit);
}

async function begin(at: Snapshot, index: HistoryIndex, job: HistoryJob, reading: Reading): Promise<Begun> {
  const { holder, transfers } = reading.history;
  const [all, tickets] = await Promise.all([
    index.transfers(holder, { from: job.from, to: at.block, mostRows: FIRST_ROWS }),
    job.tickets?.(holder),
  ]);
  const { only = [] } = job;
  const unasked = all.rows.filter((row) => !only.includes(tokenOrZero(row)));
  const named = only.length > 0 && isCrowded(unasked) ? only : undefined;
  const focus = job.isQuick ? [] : tickets ? unique(tickets.assets.map(tokenOrZero)) : named;
  const isWanted = (row: Listed): boolean => focus?.includes(tokenOrZero(row)) ?? true;
  const depositors = depositorsIn(transfers);
  const isCutShort = all.reached < at.block;
  const wanted =
    focus && !job.isQuick && isCutShort
      ? await listFrom(at, index, holder, job.from, focus)
      : { rows: all.rows.filter(isWanted), reached: all.reached };
  return {
    reading,
    first: await sortListing(index, holder, wanted, depositors),
    depositors,
    focus,
    others: all.rows.filter((row) => !isWanted(row)),
    lastListed: all.rows.at(-1),
    rows: all.rows.length,
  };
}

/** A list that was cut short is taken to go on as it began. What is confirmed takes a receipt and a transaction. */
function callsFor(at: Snapshot, { first: { byUsers, toConfirm, reached }, rows }: Begun): number {
  const start = Math.min(byUsers[0]?.block ?? reached, toConfirm[0]?.block ?? reached);
  const scale = reached >= at.block ? 1 : (at.block - start + 1) / Math.max(1, reached - start + 1);
  const confirmed = unique(toConfirm.map(({ transaction }) => transaction));
  return Math.ceil(scale * (2 * confirmed.length + (rows + 2 * byUsers.length) / PAGE_ROWS));
}

export const offerIndex: HistorySource = (at, job) =>
  withIndex(at, async (index) => {
    at.observer.progress(`Asking ${index.name}`);
    const begun: Begun[] = [];
    for (const some of chunk(job.readings, 8))
      begun.push(...(await Promise.all(some.map((reading) => begin(at, index, job, reading)))));
    const [witness] = begun.toSorted((a, b) => b.rows - a.rows);
    if (
      witness &&
      !(await knowsChain(at, index, witness.reading.history.holder, witness.lastListed ? [witness.lastListed] : []))
    )
      return undefined;
    const reach = await reachOf(at, index);
    return {
      calls: begun.reduce((calls, one) => calls + callsFor(at, one), job.isQuick ? 0 : BASE_CALLS),
      async read() {
        const holders = job.readings.map(({ history }) => history.holder);
        const newest = await unlistedLogs(at, index, job, historyFilters(holders), reach);
        for (const some of chunk(begun, 8))
          await Promise.all(some.map((one) => readListed(at, index, job, one, newest)));
      },
    };
  });
