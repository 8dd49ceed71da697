// Most calls to a busy contract are deposits and withdrawals. It is the others that may name a
// token which it uses.
import type { RpcReceipt, Snapshot } from '../../chain/chain';
import type { Address } from '../../model/address';
import { groupBy } from '../../model/utils/collections';
import type { Reading } from '../reading';
import { confirmLogs } from '../sources/indexes/confirm';
import { withIndex } from '../sources/indexes/find-index';
import {
  type HistoryIndex,
  type ListedTransfer,
  PAGE_ROWS,
} from '../sources/indexes/history-index';
import { addressesInLog } from './own-events';

const MAX_OTHER_CALLS = 200;
const ROWS_AT_ONCE = 10 * PAGE_ROWS;

/**
 * Whether these calls, as far as they moved tokens, logged no address but the caller's and those of
 * what they moved.
 */
function nameOnlyWhatTheyMove({ history, receipts }: Reading, calls: ListedTransfer[]): boolean {
  const hashes = new Set(calls.map(({ transaction }) => transaction));
  const transfers = history.transfers.filter(({ transaction }) => hashes.has(transaction));
  const byTransaction = groupBy(transfers, ({ transaction }) => transaction);
  const moving = calls.filter(({ transaction }) => byTransaction.has(transaction));
  function isPlain({ transaction, from }: ListedTransfer): boolean {
    const moved =
      byTransaction.get(transaction)?.flatMap(({ token, party }) => [token, party]) ?? [];
    const expected: (Address | null)[] = [history.holder, from, ...moved];
    const holderLogs = receipts.get(transaction) ?? [];
    return holderLogs.flatMap(addressesInLog).every((address) => expected.includes(address));
  }
  return moving.length > 0 && moving.every(isPlain);
}

/**
 * The calls that were no user's deposit or withdrawal, and whose receipts are unread. Undefined if
 * they are too many.
 */
async function listOtherCalls(
  at: Snapshot,
  index: HistoryIndex,
  { history, receipts }: Reading,
  from: number,
): Promise<ListedTransfer[] | undefined> {
  const byUsers = history.transfers.filter(
    ({ origin, listedCaller }) => origin === 'deposit' || listedCaller,
  );
  const explained = new Set(byUsers.map(({ transaction }) => transaction));
  let otherCalls: ListedTransfer[] = [];
  let next = from;
  while (next <= at.block) {
    const span = { from: next, to: at.block, mostRows: ROWS_AT_ONCE };
    const { rows, reached } = await index.calls(history.holder, span);
    const unread = rows.filter(
      ({ transaction }) => !explained.has(transaction) && !receipts.has(transaction),
    );
    otherCalls = otherCalls.concat(unread);
    if (reached < next || otherCalls.length > MAX_OTHER_CALLS) return undefined;
    next = reached + 1;
  }
  return otherCalls;
}

/**
 * Reads the receipts of all calls since `from`, except users' deposits and withdrawals. False if
 * that cannot be done, or if the latest calls, in `sample`, show that a deposit or a withdrawal may
 * name another token too.
 */
export async function readOtherCalls(
  at: Snapshot,
  reading: Reading,
  from: number,
  sample: ListedTransfer[],
  onReceipt: (receipt: RpcReceipt) => void,
): Promise<boolean> {
  if (!nameOnlyWhatTheyMove(reading, sample)) return false;
  const otherCalls = await withIndex(at, (index) => listOtherCalls(at, index, reading, from));
  if (!otherCalls) return false;
  const { unread } = await confirmLogs(at, otherCalls, [], onReceipt);
  return !unread;
}
