// The source that lists nothing. The transfers of the tokens that are known are found later, from
// their balances.
import { hasStateAt } from '../../chain/old-state';
import { historyFilters, recordTransfers } from '../transfers';
import { newestLogs } from './block-logs';
import { BASE_CALLS, type HistorySource } from './source';

/** What a few dozen transfers take. */
export const LIKELY_PROBES = 700;

export const offerBalances: HistorySource = async (
  at,
  { readings, from, limit, isQuick, only = [] },
) => {
  if (!isQuick && !(await hasStateAt(at, Math.max(0, from - 1)))) return undefined;
  return {
    calls: isQuick ? 0 : readings.length * BASE_CALLS + LIKELY_PROBES,
    async read() {
      const histories = new Map(readings.map(({ history }) => [history.holder, history]));
      recordTransfers(
        histories,
        await newestLogs(at, historyFilters([...histories.keys()]), from, limit),
      );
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
    },
  };
};
