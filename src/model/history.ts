import type { Address, Hex } from './address';
import type { AssetId } from './asset';

/** What the holder itself logged in a transfer's transaction. */
export type OwnLogs =
  /** Only what any token logs for a plain transfer. */
  | 'token'
  /** One of Releasable's events. */
  | 'release'
  | 'other';

/** How a transfer came about, as far as its transaction shows. */
export type Origin = 'plain' | 'took-part' | 'doubtful';

/** One movement of an asset into or out of a holder. */
export interface Transfer extends AssetId {
  block: number;
  transaction: Hex;
  incoming: boolean;
  /** The other side. Zero for a mint or a burn. */
  party: Address;
  amount: bigint;
  /** Set when it is known only from an event that contracts other than tokens log too, such as `Deposit`. */
  loose?: boolean;
  ownLogs?: OwnLogs;
  origin?: Origin;
}

export interface Checkpoint {
  block: number;
  hash: Hex;
}

export interface Mention {
  first: number;
  last: number;
  /** Named in an event that hands out a role or ownership. */
  admin: boolean;
}

export interface RoleChange {
  block: number;
  role: Hex;
  account: Address;
  granted: boolean;
}

/** What logs say of one holder, from `from` up to the cursors. It is what the scan cache keeps. */
export interface History {
  holder: Address;
  from: number;
  /** The last block whose transfers have been read. */
  cursor: number;
  /** The same for the holder's own logs, which a quick scan leaves unread. */
  ownCursor: number;
  /** The holder logs too much to read it all; only events about its admins are read from this block on. */
  busyFrom: number | null;
  /** Blocks seen at or after the cursors, newest last. One that is still on the chain vouches for all before it. */
  checkpoints: Checkpoint[];
  transfers: Transfer[];
  mentions: Map<Address, Mention>;
  roles: RoleChange[];
  /** Tokens with an event too large to expand, and its block. */
  oversized: Map<Address, number>;
}

export function emptyHistory(holder: Address, from: number): History {
  const start = { cursor: from - 1, ownCursor: from - 1, busyFrom: null };
  return {
    holder,
    from,
    ...start,
    checkpoints: [],
    transfers: [],
    mentions: new Map(),
    roles: [],
    oversized: new Map(),
  };
}

/** The history as it was at an earlier block. */
export function historyUpTo(history: History, block: number): History {
  const { cursor, ownCursor, busyFrom, checkpoints, transfers, mentions, oversized } = history;
  return {
    ...history,
    cursor: Math.min(cursor, block),
    ownCursor: Math.min(ownCursor, block),
    busyFrom: busyFrom !== null && busyFrom <= block ? busyFrom : null,
    checkpoints: checkpoints.filter((checkpoint) => checkpoint.block <= block),
    transfers: transfers.filter((transfer) => transfer.block <= block),
    mentions: new Map([...mentions].filter(([, { first }]) => first <= block)),
    roles: history.roles.filter((change) => change.block <= block),
    oversized: new Map([...oversized].filter(([, at]) => at <= block)),
  };
}
