// The source that lists nothing. The transfers of the tokens that are known are found later, from their balances.
import { hasStateAt } from '../../chain/old-state';
import { groupDigits } from '../../model/utils/text';
import { historyFilters, recordTransfers } from '../transfers';
import { newestLogs } from './block-logs';
import { BASE_CALLS, type HistorySource } from './source';

/** What a few dozen transfers take. */
export const LIKELY_PROBES = 700;

export const offerBalances: HistorySource = async (at, { readings, from, limit, isQuick, only = [] }) => {
  if (!isQuick && !(await hasStateAt(at, Math.max(0, from - 1)))) return undefined;
  const range = limit.width > 0 ? `logs for ${groupDigits(limit.width)} blocks at a time` : 'no logs';
  return {
    calls: isQuick ? 0 : readings.length * (BASE_CALLS + LIKELY_PROBES),
    async read() {
      const histories = new Map(readings.map(({ history }) => [history.holder, history]));
      recordTransfers(histories, await newestLogs(at, historyFilters([...histories.keys()]), from, limit));
      for (const reading of readings) {
        Object.assign(reading.history, { cursor: at.block, indexedTo: at.block, approvalsUnreadTo: at.block });
        reading.searchFrom = from;
        if (isQuick) reading.focus = [];
        else if (only.length > 0) reading.focus ??= only;
        if (only.length > 0 || reading.focusFrom !== undefined) continue;
        reading.otherGaps.push(
          `only known tokens and the native coin were checked, since the endpoint serves ${range} and has no index. Add --explorer, or name more with --token or --token-list.`,
        );
      }
    },
  };
};
