import type { RpcLog } from '../../../chain/chain';
import type { LogFilter } from '../../../chain/logs/logs';
import type { Place } from '../../../chain/transactions';
import { type Address, type Hex, toAddress } from '../../../model/address';
import type { AssetId, Standard } from '../../../model/asset';

/**
 * A transfer as an index tells of it. Nothing but a list of assets may rest on it until the chain
 * confirms it.
 */
export interface ListedTransfer extends AssetId, Place {
  from: Address;
  to: Address;
  amount: bigint;
  /** A payment of the native coin by a contract. */
  isInternal?: boolean;
}

export interface Span {
  from: number;
  to: number;
  /** A listing may stop at the end of the block in which it has this many rows. */
  mostRows: number;
}

/** All rows from the start of a span up to `reached`, by block. */
export interface Listing<Row> {
  rows: Row[];
  reached: number;
}

/** A service that knows what concerns an address without a crawl. It fails with an `RpcError`. */
export interface HistoryIndex {
  /** In words, such as "the explorer". */
  name: string;
  host: string;
  /** Token transfers into and out of an account; only of `assets`' tokens, if given. */
  transfers(account: Address, span: Span, assets?: AssetId[]): Promise<Listing<ListedTransfer>>;
  /** Payments of the native coin into and out of an account. */
  payments(account: Address, span: Span): Promise<Listing<ListedTransfer>>;
  /** Whether the index has come to a block, which has a transaction between these parties. */
  hasBlock(block: number, parties: Address[]): Promise<boolean>;
  /**
   * False once the index has shown that it does not know all that contracts pay of the native coin.
   */
  listsInternal(): boolean;
  /** Transactions sent straight to a contract. */
  calls(contract: Address, span: Span): Promise<Listing<ListedTransfer>>;
  /** Like `calls`, the latest first. */
  latestCalls?(contract: Address, span: Span): Promise<ListedTransfer[]>;
  logs?(filter: LogFilter, span: Span): Promise<Listing<RpcLog>>;
  creation?(contract: Address): Promise<Hex | undefined>;
}

export const PAGE_ROWS = 1000;

/** Several listings of one span as one. It reaches only as far as the shortest. */
export function joined<Row>(
  listings: Listing<Row>[],
  blockOf: (row: Row) => number,
  to: number,
): Listing<Row> {
  const reached = Math.min(to, ...listings.map((listing) => listing.reached));
  const rows = listings.flatMap((listing) => listing.rows).filter((row) => blockOf(row) <= reached);
  return { rows: rows.sort((a, b) => blockOf(a) - blockOf(b)), reached };
}

export const blockOfRow = ({ block }: Place): number => block;

export const isHash = (text: unknown): text is Hex =>
  typeof text === 'string' && /^0x[0-9a-f]{64}$/i.test(text);
export const isAddressText = (text: unknown): text is string =>
  typeof text === 'string' && /^0x[0-9a-f]{40}$/i.test(text);
/** Decimal or hex. Zero may be written as a bare `0x`. */
export function numberIn(text: unknown): bigint | undefined {
  if (typeof text !== 'string' || !/^(\d{1,78}|0x[0-9a-f]{0,64})$/i.test(text)) return undefined;
  return text === '0x' ? 0n : BigInt(text);
}

/** The token of a row: null for the native coin, and undefined if the row names no address. */
export function tokenIn(address: unknown, standard: Standard): Address | null | undefined {
  if (standard === 'native') return null;
  return isAddressText(address) ? toAddress(address) : undefined;
}
