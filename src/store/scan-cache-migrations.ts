// Brings a history that an earlier version cached up to the current one.
import { type Address, ZERO } from '../model/address';
import { type History, shortKeyOf, type Transfer } from '../model/history';

/**
 * Version 1 told only deposits from other inflows, and kept less of the holder's own logs. Those
 * are read again.
 */
function fromVersion1(history: History): History {
  for (const transfer of history.transfers) {
    transfer.origin = (transfer.origin as string) === 'took-part' ? 'deposit' : undefined;
  }
  return {
    ...history,
    ownCursor: history.from - 1,
    busyFrom: null,
    approvalsUnreadTo: history.cursor,
  };
}

/**
 * Version 2 read only the admin events of a busy contract, so its own logs are read again from
 * where it stopped.
 */
function fromVersion2(history: History): History {
  const { busyFrom, ownCursor } = history;
  if (busyFrom === null) return history;
  return { ...history, ownCursor: Math.min(ownCursor, busyFrom - 1) };
}

/** Version 3 missed some memos, so who made each outflow is read again. */
function fromVersion3(history: History): History {
  for (const transfer of history.transfers) if (!transfer.incoming) transfer.call = undefined;
  return history;
}

const BUSY_IN_VERSION_4 = 500;

/**
 * Version 4 kept only the payments that it had judged to be refunds, so credits are read afresh. It
 * did not keep which events an outflow came with, which matters in a busy contract: its own logs
 * are read again.
 */
function fromVersion4(history: History): History {
  const unread = history.transfers.filter(
    ({ incoming, call, ownLogs }) => !incoming && !call && ownLogs === 'other',
  );
  if (unread.length <= BUSY_IN_VERSION_4 / 2) return history;
  const firstBlock = (unread[0] as Transfer).block;
  return { ...history, ownCursor: Math.min(history.ownCursor, firstBlock - 1) };
}

const MOST_LOGGED_IN_VERSION_5 = 20_000;

/** Up to version 5 an inflow was judged by its whole transaction, and a mint had no sender. */
function mayBeMisjudged(
  { incoming, origin, token, party, ownLogs }: Transfer,
  holder: Address,
): boolean {
  if (!incoming || origin === 'direct') return false;
  return token === holder || party === ZERO || ownLogs === 'token';
}

/**
 * Version 5 kept the whole addresses that a contract had logged, up to a limit. Past it, its own
 * logs are read again. So are the transactions of the inflows that it may have misjudged. It did
 * not read ERC-6909 transfers.
 */
function fromVersion5(history: History): History {
  for (const transfer of history.transfers) {
    if (mayBeMisjudged(transfer, history.holder)) transfer.origin = undefined;
    if (transfer.party === ZERO) transfer.call = undefined;
  }
  const loggedAddresses = [...history.logged] as unknown as [Address, number][];
  const logged = new Map(loggedAddresses.map(([address, block]) => [shortKeyOf(address), block]));
  const [, cutAt = Number.POSITIVE_INFINITY] = loggedAddresses[MOST_LOGGED_IN_VERSION_5 - 1] ?? [];
  return {
    ...history,
    logged,
    ownCursor: Math.min(history.ownCursor, cutAt - 1),
    erc6909UnreadTo: history.cursor,
  };
}

/** Each takes a history one version on. */
export const MIGRATIONS = [fromVersion1, fromVersion2, fromVersion3, fromVersion4, fromVersion5];
