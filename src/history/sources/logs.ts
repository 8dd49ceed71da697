// The endpoint's own logs: the one source that needs no confirming.
import type { RpcLog, Snapshot } from '../../chain/chain';
import { crawlCalls } from '../../chain/logs/log-limits';
import { pageLogs } from '../../chain/logs/logs';
import type { BlockGap } from '../../chain/logs/page-blocks';
import { asRpcError } from '../../chain/rpc/rpc-error';
import { toAddress, ZERO } from '../../model/address';
import { blockProgress } from '../progress';
import { historyFilters, recordTransfers } from '../transfers';
import {
  askedTokens,
  BASE_CALLS,
  type HistoryJob,
  MAX_TRANSFERS,
  type Offer,
  TOO_MANY_TRANSFERS,
} from './source';

/**
 * Past this many logs of other tokens, a scan that is about some tokens reads on only for those.
 */
const MOST_UNASKED = 50_000;
const SAVE_EVERY_MS = 2000;
const TRANSFER_FILTERS = 3;
/** A full scan also crawls each holder's own logs, and what was paid to its senders. */
const OWN_FILTERS = 2;
export const FILTERS_PER_SCAN = TRANSFER_FILTERS + OWN_FILTERS;

/** Returns a function that saves the job's readings, unless that was done just now. */
export function saverOf({ readings, save }: HistoryJob): () => void {
  let nextSaveAt = Date.now() + SAVE_EVERY_MS;
  return () => {
    if (Date.now() <= nextSaveAt) return;
    const began = Date.now();
    for (const reading of readings) save(reading);
    // A large history takes long to write, so it is written less often.
    const savingMs = Date.now() - began;
    nextSaveAt = Date.now() + SAVE_EVERY_MS + 10 * savingMs;
  };
}

/** How many blocks to ask for at first. If the logs were too many for one reply, it is a guess. */
function firstPageWidth(at: Snapshot, { from, limit, crowded }: HistoryJob): number | undefined {
  if (limit.width === 0) return undefined;
  if (Number.isFinite(limit.width)) return limit.width;
  const likelyPages = crowded ? 32 : 8;
  return Math.ceil((at.block + 1 - from) / likelyPages);
}

async function crawl(at: Snapshot, job: HistoryJob): Promise<void> {
  const { readings, from, limit, tokens } = job;
  const histories = new Map(readings.map(({ history }) => [history.holder, history]));
  const report = blockProgress(at.observer, 'Reading transfers', at.block);
  const save = saverOf(job);
  const mayNarrow = readings.length === 1 && !tokens && !job.isQuick;
  const loneReading = mayNarrow ? readings[0] : undefined;
  const asked = loneReading && (await askedTokens(job, loneReading.history.holder));
  // The coin's payments may be logged by other contracts, so a scan that is about the coin reads
  // all tokens' logs.
  const focus = asked?.includes(ZERO) ? undefined : asked;
  let unaskedLogs = 0;
  let nextBlock = from;
  function take(logs: RpcLog[], start: number, end: number): boolean {
    recordTransfers(histories, logs);
    if (focus) {
      unaskedLogs += logs.filter(({ address }) => !focus.includes(toAddress(address))).length;
    }
    for (const reading of readings) {
      reading.history.cursor = end;
      if (!tokens && reading.wholeUntil === start - 1) reading.wholeUntil = end;
    }
    nextBlock = end + 1;
    report(start, end);
    save();
    const hasRoom = readings.every(({ history }) => history.transfers.length <= MAX_TRANSFERS);
    return hasRoom && unaskedLogs <= MOST_UNASKED;
  }
  if (limit.logs) {
    take(limit.logs, from, at.block);
    return;
  }

  const filters = historyFilters([...histories.keys()], tokens);
  const paging = { from, to: at.block, take, width: firstPageWidth(at, job) };
  const gaps = await pageLogs(at, filters, paging).catch((error): BlockGap[] => [
    { from: nextBlock, to: at.block, why: asRpcError(error).said },
  ]);
  for (const reading of readings) reading.gaps.push(...gaps);
  const hasReachedEnd = nextBlock > at.block || gaps.at(-1)?.to === at.block;
  if (hasReachedEnd) return;
  if (loneReading && unaskedLogs > MOST_UNASKED) {
    job.save(loneReading);
    loneReading.focus = focus;
    return crawl(at, { ...job, from: nextBlock, tokens: focus, crowded: false });
  }
  for (const reading of readings) {
    reading.gaps.push({ from: nextBlock, to: at.block, why: TOO_MANY_TRANSFERS });
  }
}

export function offerLogs(at: Snapshot, job: HistoryJob): Offer {
  const { readings, from, limit, isQuick } = job;
  const ownFilters = isQuick ? 0 : OWN_FILTERS * readings.length;
  const logCalls = limit.logs
    ? 0
    : crawlCalls(limit, TRANSFER_FILTERS + ownFilters, from, at.block);
  const baseCalls = isQuick ? 0 : BASE_CALLS;
  return { calls: logCalls + baseCalls, read: () => crawl(at, job) };
}
