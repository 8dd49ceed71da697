// The endpoint's own logs: the one source that needs no confirming.
import type { RpcLog, Snapshot } from '../../chain/chain';
import { crawlCalls } from '../../chain/logs/log-limits';
import { pageLogs } from '../../chain/logs/logs';
import type { BlockGap } from '../../chain/logs/page-blocks';
import { asRpcError } from '../../chain/rpc/rpc-error';
import { toAddress, ZERO } from '../../model/address';
import { blockProgress } from '../progress';
import { historyFilters, recordTransfers } from '../transfers';
import { askedTokens, BASE_CALLS, type HistoryJob, MAX_TRANSFERS, type Offer, TOO_MANY_TRANSFERS } from './source';

/** Past this many logs of other tokens, a scan that is about some tokens reads on only for those. */
const MOST_UNASKED = 50_000;
const SAVE_EVERY_MS = 2000;
const TRANSFER_FILTERS = 3;
/** A full scan also crawls each holder's own logs, and what was paid to its senders. */
const OWN_FILTERS = 2;
export const FILTERS_PER_SCAN = TRANSFER_FILTERS + OWN_FILTERS;

/** Returns a function that saves the job's readings, unless that was done just now. */
export function saverOf({ readings, save }: HistoryJob): () => void {
  let saved = Date.now();
  return () => {
    if (Date.now() - saved <= SAVE_EVERY_MS) return;
    const began = Date.now();
    for (const reading of readings) save(reading);
    // A large history takes long to write, so it is written less often.
    saved = Date.now() + 10 * (Date.now() - began);
  };
}

async function crawl(at: Snapshot, job: HistoryJob): Promise<void> {
  const { readings, from, limit, tokens, crowded } = job;
  const histories = new Map(readings.map(({ history }) => [history.holder, history]));
  const report = blockProgress(at.observer, 'Reading transfers', at.block);
  const save = saverOf(job);
  const [lone] = readings.length === 1 && !tokens && !job.isQuick ? readings : [];
  const asked = lone && (await askedTokens(job, lone.history.holder));
  // The coin's payments may be logged by other contracts.
  const focus = asked?.includes(ZERO) ? undefined : asked;
  let unasked = 0;
  let expected = from;
  function take(logs: RpcLog[], start: number, end: number): boolean {
    recordTransfers(histories, logs);
    if (focus) unasked += logs.filter(({ address }) => !focus.includes(toAddress(address))).length;
    for (const reading of readings) {
      reading.history.cursor = end;
      if (!tokens && reading.sound === start - 1) reading.sound = end;
    }
    expected = end + 1;
    report(start, end);
    save();
    return unasked <= MOST_UNASKED && readings.every(({ history }) => history.transfers.length <= MAX_TRANSFERS);
  }
  if (limit.logs) return void take(limit.logs, from, at.block);

  // Where it was the number of logs that was refused, the first page is a guess.
  const guess = Math.ceil((at.block + 1 - from) / (crowded ? 32 : 8));
  const width = Number.isFinite(limit.width) ? limit.width || undefined : guess;
  const paging = { from, to: at.block, take, width };
  const gaps = await pageLogs(at, historyFilters([...histories.keys()], tokens), paging).catch((error): BlockGap[] => [
    { from: expected, to: at.block, why: asRpcError(error).said },
  ]);
  for (const reading of readings) reading.gaps.push(...gaps);
  if (expected > at.block || gaps.at(-1)?.to === at.block) return;
  if (lone && unasked > MOST_UNASKED) {
    job.save(lone);
    lone.focus = focus;
    return crawl(at, { ...job, from: expected, tokens: focus, crowded: false });
  }
  for (const reading of readings) reading.gaps.push({ from: expected, to: at.block, why: TOO_MANY_TRANSFERS });
}

export function offerLogs(at: Snapshot, job: HistoryJob): Offer {
  const { readings, from, limit, isQuick } = job;
  const filters = TRANSFER_FILTERS + (isQuick ? 0 : OWN_FILTERS * readings.length);
  const calls = limit.logs ? 0 : crawlCalls(limit, filters, from, at.block);
  return { calls: calls + (isQuick ? 0 : BASE_CALLS), read: () => crawl(at, job) };
}
