// The source that lists nothing. The transfers of the tokens that are known are found later, from
// their balances.
import type { Snapshot } from '../../chain/chain';
import { hasStateAt } from '../../chain/old-state';
import { historyFilters, recordTransfers } from '../transfers';
import { newestLogs } from './block-logs';
import { BASE_CALLS, type HistoryJob, type HistorySource } from './source';

/** How many old balances it takes to find a few dozen transfers. */
export const LIKELY_PROBES = 700;

/** Reads only the newest blocks, and marks the earlier ones to be searched. */
async function leaveToSearch(at: Snapshot, job: HistoryJob): Promise<void> {
  const { readings, from, limit, isQuick, only = [] } = job;
  const histories = new Map(readings.map(({ history }) => [history.holder, history]));
  const newest = await newestLogs(at, historyFilters([...histories.keys()]), from, limit);
  recordTransfers(histories, newest);
  for (const reading of readings) {
    const { history } = reading;
    history.cursor = at.block;
    history.indexedTo = at.block;
    history.searchedTo = at.block;
    history.approvalsUnreadTo = at.block;
    reading.searchFrom = from;
    if (isQuick) reading.focus = [];
    else if (only.length > 0) reading.focus ??= only;
  }
}

export const offerBalances: HistorySource = async (at, job) => {
  const read = (): Promise<void> => leaveToSearch(at, job);
  if (job.isQuick) return { calls: 0, read };
  const hasOldState = await hasStateAt(at, Math.max(0, job.from - 1));
  if (!hasOldState) return undefined;
  return { calls: job.readings.length * BASE_CALLS + LIKELY_PROBES, read };
};
