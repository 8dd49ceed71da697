// Approvals come with the node's logs of transfers. For a history from any other source, they are
// read separately.
import { asNumber, encodeCall } from '../../chain/abi';
import type { Snapshot } from '../../chain/chain';
import { crawlCalls, tryLogs } from '../../chain/logs/log-limits';
import { type Collected, collectLogs, type LogFilter } from '../../chain/logs/logs';
import { readData } from '../../chain/read';
import { type Address, wordOf } from '../../model/address';
import type { History } from '../../model/history';
import { approvalTopics, recordApprovals } from '../approvals';
import type { Reading } from '../reading';
import { agreeToCrawl, FEW_CALLS, isAffordable } from '../sources/cost';
import { withIndex } from '../sources/indexes/find-index';
import { PAGE_ROWS } from '../sources/indexes/history-index';

const MAX_ROWS = 5 * PAGE_ROWS;
const ALLOWANCE_GETTERS = [
  'allowance(address,address)',
  'isApprovedForAll(address,address)',
  'isOperator(address,address)',
];

async function findApprovals(
  at: Snapshot,
  { history }: Reading,
  filter: LogFilter,
  from: number,
  to: number,
): Promise<Pick<Collected, 'logs' | 'complete'>> {
  const limit = await tryLogs(at, [filter], from, to);
  if (limit.logs) return { logs: limit.logs, complete: true };
  const calls = crawlCalls(limit, 1, from, to);
  if (calls > FEW_CALLS / 4) {
    // An approval only ever holds funds back, so no receipt is needed.
    const listed = await withIndex(at, (index) =>
      index.logs?.(filter, { from, to, mostRows: MAX_ROWS }),
    );
    if (listed) return { logs: listed.rows, complete: listed.reached >= to };
    const isWorthIt = history.indexedTo === null && isAffordable(at, calls);
    const mayCrawl = isWorthIt && (await agreeToCrawl(at, 'Reading approvals', calls));
    if (!mayCrawl) return { logs: [], complete: false };
  }
  return collectLogs(at, [filter], from, to, { mostLogs: Number.POSITIVE_INFINITY });
}

/** Reads the approvals that the history lacks. Returns false if they could not all be had. */
export async function readEarlierApprovals(at: Snapshot, reading: Reading): Promise<boolean> {
  const { history, createdAt = 0, focusFrom = 0 } = reading;
  const { holder, approvalsUnreadTo } = history;
  if (approvalsUnreadTo === null) return true;
  const hasErc6909 = history.transfers.some(({ standard }) => standard === 'erc6909');
  const filter = { topics: [approvalTopics(hasErc6909), [`0x${wordOf(holder)}`]] };
  const from = Math.max(history.from, createdAt, focusFrom);
  const to = Math.min(approvalsUnreadTo, at.block);
  const { logs, complete } = await findApprovals(at, reading, filter, from, to);
  recordApprovals(new Map([[holder, history]]), logs);
  if (complete) history.approvalsUnreadTo = null;
  return complete;
}

/** Adds the approvals that stand today for any of these spenders, whenever they were given. */
export async function readAllowances(
  at: Snapshot,
  history: History,
  tokens: Address[],
  spenders: Address[],
): Promise<void> {
  const { holder, approvals } = history;
  const unapproved = tokens.filter(
    (token) => !approvals.some((approval) => approval.token === token),
  );
  const pairs = unapproved.flatMap((token) => spenders.map((spender) => ({ token, spender })));
  const repliesByGetter = await Promise.all(
    ALLOWANCE_GETTERS.map((getter) => {
      const reads = pairs.map(({ token, spender }) => ({
        to: token,
        data: encodeCall(getter, holder, spender),
      }));
      return readData(at, reads);
    }),
  );
  for (const [place, pair] of pairs.entries()) {
    const isApproved = repliesByGetter.some((replies) => asNumber(replies[place]));
    if (isApproved) approvals.push({ block: at.block, ...pair });
  }
}
