// No payment rests on a user's deposit or withdrawal. They have to add up to the balance, and need
// no receipt each.
import type { Address, Hex } from '../../model/address';
import type { Transfer } from '../../model/history';
import { groupBy } from '../../model/utils/collections';
import { isCrowded } from '../reading';
import {
  type HistoryIndex,
  type ListedTransfer,
  type Listing,
  PAGE_ROWS,
} from './indexes/history-index';

/**
 * A widely held token is called far more often than it is sent anything, so its calls are not worth
 * listing in full.
 */
const MOST_CALLS_PER_ROW = 3;

export interface SortedRows {
  /** Inflows whose sender called the holder, and outflows for which a depositor called it. */
  byUsers: Transfer[];
  /** The rest, which are read from their receipts. */
  toConfirm: ListedTransfer[];
  reached: number;
}

/** A transfer on the index's word. */
export function transferOfRow(holder: Address, row: ListedTransfer): Transfer {
  const { standard, token, tokenId, amount, block, transaction, from, to } = row;
  const incoming = to === holder;
  return {
    block,
    transaction,
    index: undefined,
    standard,
    token,
    tokenId,
    incoming,
    party: incoming ? from : to,
    amount,
    loose: false,
    ownLogs: undefined,
    ownEvents: undefined,
    origin: undefined,
    call: undefined,
    listedCaller: undefined,
  };
}

/**
 * Sorts whole transactions, given who called the holder in each. Those who deposit are added to
 * `depositors`. A call to a token's own contract that moves that token may be a mistake, so it is
 * always read.
 */
export function sortRows(
  holder: Address,
  { rows, reached }: Listing<ListedTransfer>,
  callers: Map<Hex, Address>,
  depositors: Set<Address>,
): SortedRows {
  const sorted: SortedRows = { byUsers: [], toConfirm: [], reached };
  for (const [transaction, transactionRows] of groupBy(rows, (row) => row.transaction)) {
    const caller = callers.get(transaction);
    const isUsersOwn = ({ token, from, to }: ListedTransfer): boolean => {
      if (token === holder || from === to) return false;
      return to === holder ? from === caller : depositors.has(caller as Address);
    };
    if (caller === undefined || !transactionRows.every(isUsersOwn)) {
      for (const row of transactionRows) sorted.toConfirm.push(row);
      continue;
    }
    for (const transfer of transactionRows.map((row) => transferOfRow(holder, row))) {
      if (transfer.incoming) {
        transfer.origin = 'deposit';
      } else {
        // Where the caller is the party, sharing the party's string saves memory.
        transfer.listedCaller = caller === transfer.party ? transfer.party : caller;
      }
      sorted.byUsers.push(transfer);
    }
    depositors.add(caller);
  }
  return sorted;
}

/** Asks the index who called the holder, if the listing is too long to read receipt by receipt. */
export async function sortListing(
  index: HistoryIndex,
  holder: Address,
  listing: Listing<ListedTransfer>,
  depositors: Set<Address>,
): Promise<SortedRows> {
  const { rows, reached } = listing;
  const [first] = rows;
  if (!first || !isCrowded(rows)) return { byUsers: [], toConfirm: rows, reached };
  const mostRows = Math.max(PAGE_ROWS, MOST_CALLS_PER_ROW * rows.length);
  const calls = await index.calls(holder, { from: first.block, to: reached, mostRows });
  const callers = new Map(calls.rows.map(({ transaction, from }) => [transaction, from]));
  return sortRows(holder, listing, callers, depositors);
}
