import type { Address, Hex } from './address';
import type { AssetId } from './asset';
import { type CreditHistory, creditsUpTo, noCredits } from './refunds/credit';
import type { MemoEntry } from './refunds/memo';

/** What the holder itself logged in a transfer's transaction. */
export type OwnLogs =
  /** Only what any token logs for a plain transfer. */
  | 'token'
  /** The same events, but it minted or paid out its own token, as it would for a deposit. */
  | 'issue'
  /** One of Releasable's events. */
  | 'release'
  | 'other';

/** How an inflow came about, as far as its transaction shows. */
export type Origin =
  /**
   * The transaction asks the token for this transfer, and the holder takes no part. Only these can
   * be mistakes.
   */
  | 'direct'
  /** The holder took part: it was called, or it logged. */
  | 'deposit'
  /** Neither, as with a mint, a token's fee or another contract's pull. */
  | 'indirect'
  /** Neither a trace nor a replay could rule out a deposit. */
  | 'doubtful';

/** The transaction that a transfer was part of. */
export interface TopLevelCall {
  from: Address;
  to: Address | null;
  selector: Hex;
  /** Its place in its block. */
  index: number;
  /** No key signed it: a rollup took it from its parent chain. */
  unsigned: boolean;
  memo: MemoEntry[];
  /**
   * The Governors, timelocks and wallets that executed calls in it. Read only for what may be a
   * refund.
   */
  executors?: Address[] | undefined;
  /** How many accounts got the transfer's token in it. Counted only for what may be spam. */
  recipients?: number | undefined;
}

/** One movement of an asset into or out of a holder. */
export interface Transfer extends AssetId {
  block: number;
  /** Empty for a payment of the native coin that only balances show. */
  transaction: Hex;
  /** Its transaction's place in its block, where that is known. */
  index?: number | undefined;
  incoming: boolean;
  /** The other side. Zero for a mint or a burn. */
  party: Address;
  amount: bigint;
  /**
   * Set when it is known only from an event that contracts other than tokens log too, such as
   * `Deposit`.
   */
  loose?: boolean;
  ownLogs?: OwnLogs;
  /**
   * For an outflow: the events that the holder logged in its transaction, which tell its functions
   * apart.
   */
  ownEvents?: string | undefined;
  origin?: Origin;
  /**
   * For an outflow that only an index lists: the depositor whose call to the holder it came with.
   */
  listedCaller?: Address | undefined;
  /** Looked up only where the books need it. */
  call?: TopLevelCall;
}

export const depositorsIn = (transfers: Transfer[]): Set<Address> =>
  new Set(transfers.filter(({ origin }) => origin === 'deposit').map(({ party }) => party));

/** A transaction that brought funds, and the block in which they were paid out. */
export interface PaidOut {
  transaction: Hex;
  leftAt: number;
}

/** The first time that the holder let `spender` move a token of its own. */
export interface Approval {
  block: number;
  token: Address;
  spender: Address;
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

/** What kind of account has sent the holder something. */
export interface Sender {
  /** `wallet` is a Safe or a timelock. */
  kind: 'key' | 'wallet' | 'smart-account' | 'pool' | 'router' | 'contract';
  nonce: number;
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
  /**
   * Transfers up to this block may have come from an index or from balances, and not from the
   * node's logs.
   */
  indexedTo: number | null;
  /**
   * Up to this block no source listed the transfers, so only those of known tokens have been
   * searched for.
   */
  searchedTo: number | null;
  /**
   * The holder logs too much to read it all, so what any token logs is passed over from this block
   * on.
   */
  busyFrom: number | null;
  /** From this block on, some of the events of the holder's own business are unread too. */
  cutFrom: number | null;
  /**
   * From this block on no source served the holder's own logs, and they are known only from some
   * receipts.
   */
  sampledFrom: number | null;
  /** The payments of the native coin up to `cursor`, where they were found without traces. */
  coin: { cursor: number; transfers: Transfer[] } | null;
  /**
   * Blocks seen at or after the cursors, newest last. One that is still on the chain vouches for
   * all before it.
   */
  checkpoints: Checkpoint[];
  transfers: Transfer[];
  mentions: Map<Address, Mention>;
  roles: RoleChange[];
  approvals: Approval[];
  /**
   * Approvals up to this block are still to be read. They come only with the node's logs of
   * transfers.
   */
  approvalsUnreadTo: number | null;
  /** A version of stuck-funds that did not know ERC-6909 read the transfers up to this block. */
  erc6909UnreadTo: number | null;
  /**
   * The addresses that the holder's own logs name, rescues aside, by `shortKeyOf` and with the
   * first block.
   */
  logged: Map<number, number>;
  /** Each as it was at `block`. Whoever is about to be paid is vetted again. */
  senders: Map<Address, Sender & { block: number }>;
  /**
   * The latest transactions in which the holder logged something other than a transfer or a change
   * of admin.
   */
  recentCalls: { block: number; transaction: Hex }[];
  /** What the senders have got since, and what the holder's insiders have paid. */
  credits: CreditHistory;
  /** Tokens with an event too large to expand, and its block. */
  oversized: Map<Address, number>;
}

/**
 * A contract may name millions of users, so only the last 6 bytes of each address are kept. A clash
 * can only make a token look used, and so hold funds back.
 */
export const shortKeyOf = (address: Address): number => Number.parseInt(address.slice(-12), 16);

export function emptyHistory(holder: Address, from: number): History {
  return {
    holder,
    from,
    cursor: from - 1,
    ownCursor: from - 1,
    indexedTo: null,
    searchedTo: null,
    coin: null,
    busyFrom: null,
    cutFrom: null,
    sampledFrom: null,
    checkpoints: [],
    transfers: [],
    mentions: new Map(),
    roles: [],
    approvals: [],
    approvalsUnreadTo: null,
    erc6909UnreadTo: null,
    logged: new Map(),
    senders: new Map(),
    recentCalls: [],
    credits: noCredits(),
    oversized: new Map(),
  };
}

/** The history as it was at an earlier block. */
export function historyUpTo(history: History, block: number): History {
  const { cursor, ownCursor, coin, checkpoints, transfers, mentions, oversized } = history;
  const capped = (end: number | null): number | null =>
    end === null ? null : Math.min(end, block);
  const ifBegun = (start: number | null): number | null =>
    start !== null && start <= block ? start : null;
  return {
    ...history,
    cursor: Math.min(cursor, block),
    ownCursor: Math.min(ownCursor, block),
    indexedTo: capped(history.indexedTo),
    searchedTo: capped(history.searchedTo),
    busyFrom: ifBegun(history.busyFrom),
    cutFrom: ifBegun(history.cutFrom),
    sampledFrom: ifBegun(history.sampledFrom),
    coin: coin && {
      cursor: Math.min(coin.cursor, block),
      transfers: coin.transfers.filter((transfer) => transfer.block <= block),
    },
    checkpoints: checkpoints.filter((checkpoint) => checkpoint.block <= block),
    transfers: transfers.filter((transfer) => transfer.block <= block),
    mentions: new Map([...mentions].filter(([, { first }]) => first <= block)),
    roles: history.roles.filter((change) => change.block <= block),
    approvals: history.approvals.filter((approval) => approval.block <= block),
    logged: new Map([...history.logged].filter(([, first]) => first <= block)),
    recentCalls: history.recentCalls.filter((call) => call.block <= block),
    credits: creditsUpTo(history.credits, block),
    oversized: new Map([...oversized].filter(([, at]) => at <= block)),
  };
}
