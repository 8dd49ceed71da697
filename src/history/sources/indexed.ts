// An index says where to look, and receipts say what happened there.
import type { RpcLog, Snapshot } from '../../chain/chain';
import { crawlCalls } from '../../chain/logs/log-limits';
import { collectLogs, inChainOrder, type LogFilter } from '../../chain/logs/logs';
import { asRpcError } from '../../chain/rpc/rpc-error';
import type { Address } from '../../model/address';
import { tokenOrZero } from '../../model/asset';
import type { Transfer } from '../../model/history';
import { chunk, unique } from '../../model/utils/collections';
import { groupDigits } from '../../model/utils/text';
import { blockProgress } from '../progress';
import { isInFocus, noteReceipt, type Reading } from '../reading';
import { historyFilters, recordTransfers } from '../transfers';
import { newestLogs } from './block-logs';
import { blocksPerDay, FEW_CALLS } from './cost';
import { confirmLogs, RECEIPTS_PER_ROUND } from './indexes/confirm';
import { knowsChain, withIndex } from './indexes/find-index';
import { type HistoryIndex, type Listed, type Listing, PAGE_ROWS } from './indexes/history-index';
import { type Reach, reachOf } from './indexes/reach';
import { saverOf } from './logs';
import { BASE_CALLS, type HistorySource, type Job, MAX_TRANSFERS, TOO_MANY_TRANSFERS } from './source';

/** Enough to tell how long the whole list is. */
const ROWS_AT_ONCE = 3 * PAGE_ROWS;

interface Begun {
  reading: Reading;
  listing: Listing<Listed>;
  focus: Address[] | undefined;
}

function unconfirmed(holder: Address, row: Listed): Transfer {
  const { standard, token, tokenId, amount, block, transaction, from, to } = row;
  return {
    standard,
    token,
    tokenId,
    amount,
    block,
    transaction,
    incoming: to === holder,
    party: to === holder ? from : to,
  };
}

/** Where a round ends: at the end of a block, so that the cursor can rest there. */
function roundEnd(rows: Listed[], start: number, reached: number): number {
  const last = rows.filter(({ block }) => block >= start)[RECEIPTS_PER_ROUND];
  return last ? last.block : reached;
}

/** Reads one holder's history. `newest` are the node's own logs of the last blocks. */
async function readListed(at: Snapshot, index: HistoryIndex, job: Job, begun: Begun, newest: RpcLog[]): Promise<void> {
  const { reading, focus } = begun;
  const { history } = reading;
  const { holder } = history;
  const report = blockProgress(at.observer, 'Confirming transfers', at.block);
  const save = saverOf({ ...job, readings: [reading] });
  const filters = historyFilters([holder]);
  // What an index may not have come to must not be cached as empty. Its lists do not all advance together, either.
  const reach = (await reachOf(at, index)).block ?? begun.listing.rows.at(-1)?.block ?? -1;
  const settled = focus ? reading.sound : Math.min(reach, at.block - (await blocksPerDay(at)));
  Object.assign(history, { indexedTo: at.block, approvalsUnreadTo: at.block });
  reading.focus = focus;
  const stop = (why: string): void => void reading.gaps.push({ from: history.cursor + 1, to: at.block, why });

  for (let { rows, reached } = begun.listing; ; ) {
    if (reached <= history.cursor) return stop(`Block ${reached + 1} has more transfers than ${index.name} lists.`);
    const wanted = rows.filter((row) => isInFocus(reading, row));
    while (history.cursor < reached) {
      const [start, end] = [history.cursor + 1, roundEnd(wanted, history.cursor + 1, reached)];
      const isInRound = (block: number): boolean => block >= start && block <= end;
      const places = wanted.filter(({ block }) => isInRound(block));
      const { logs, unread } = await confirmLogs(at, places, filters, noteReceipt(reading));
      const own = [...logs, ...newest].filter(({ blockNumber }) => isInRound(Number(blockNumber)));
      recordTransfers(new Map([[holder, history]]), inChainOrder(own));
      if (unread?.isOutage) return stop(unread.why);
      if (unread) reading.gaps.push({ from: unread.from, to: unread.to, why: unread.why });
      else if (reading.sound === start - 1) reading.sound = Math.max(reading.sound, Math.min(end, settled));
      history.cursor = end;
      report(start, end);
      save();
    }
    for (const row of rows) if (!isInFocus(reading, row)) history.transfers.push(unconfirmed(holder, row));
    if (reached >= at.block) return;
    if (history.transfers.length > MAX_TRANSFERS) return stop(TOO_MANY_TRANSFERS);
    const span = { from: reached + 1, to: at.block, mostRows: ROWS_AT_ONCE };
    const more = await index.transfers(holder, span).catch(asRpcError);
    if (more instanceof Error) return stop(more.said);
    ({ rows, reached } = more);
  }
}

/** The node's logs of the blocks that the index may lack. One that is far behind leaves a gap. */
async function unlistedLogs(
  at: Snapshot,
  index: HistoryIndex,
  job: Job,
  filters: LogFilter[],
  reach: Reach,
): Promise<RpcLog[]> {
  const from = Math.max(job.from, (reach.block ?? -1) + 1);
  if (reach.isBehind && crawlCalls(job.limit, filters.length, from, at.block) <= FEW_CALLS) {
    const { logs, complete } = await collectLogs(at, filters, from, at.block);
    if (complete) return logs;
  }
  for (const { otherGaps } of reach.isBehind ? job.readings : [])
    otherGaps.push(
      `${index.name} is behind the chain, so a token that came after block ${groupDigits(from)} may be missing. Scan again later.`,
    );
  return newestLogs(at, filters, job.from, job.limit);
}

async function begin(at: Snapshot, index: HistoryIndex, job: Job, reading: Reading): Promise<Begun> {
  const { holder } = reading.history;
  const [listing, tickets] = await Promise.all([
    index.transfers(holder, { from: job.from, to: at.block, mostRows: ROWS_AT_ONCE }),
    job.tickets?.(holder),
  ]);
  return { reading, listing, focus: job.isQuick ? [] : tickets && unique(tickets.assets.map(tokenOrZero)) };
}

/** A list that was cut short is taken to go on as it began. Each transfer takes a receipt and a transaction. */
function callsFor(at: Snapshot, { listing: { rows, reached }, focus }: Begun): number {
  const first = rows[0]?.block ?? reached;
  const scale = reached >= at.block ? 1 : (at.block - first + 1) / Math.max(1, reached - first + 1);
  const confirmed = unique(
    rows.flatMap((row) => ((focus?.includes(tokenOrZero(row)) ?? true) ? [row.transaction] : [])),
  );
  return Math.ceil(scale * (2 * confirmed.length + rows.length / PAGE_ROWS));
}

export const offerIndex: HistorySource = (at, job) =>
  withIndex(at, async (index) => {
    at.observer.progress(`Asking ${index.name}`);
    const begun: Begun[] = [];
    for (const some of chunk(job.readings, 8))
      begun.push(...(await Promise.all(some.map((reading) => begin(at, index, job, reading)))));
    const [witness] = begun.toSorted((a, b) => b.listing.rows.length - a.listing.rows.length);
    if (witness && !(await knowsChain(at, index, witness.reading.history.holder, witness.listing.rows)))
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
