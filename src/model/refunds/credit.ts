import type { Address, Hex } from '../address';
import { type AssetId, assetKey } from '../asset';
import type { MemoEntry } from './memo';

/** A place in the chain's order. */
export interface Position {
  block: number;
  /** The transaction's place in its block, where that is known. */
  index?: number | undefined;
}

/** What the transaction of a credit shows. */
export interface CreditCall {
  /**
   * Its sender, then its target, then the Safes, timelocks and Governors that executed calls in it.
   */
  actors: Address[];
  memo: MemoEntry[];
}

/** Something that reached an account. It may have been a refund. */
export interface Credit extends AssetId, Position {
  /** Null where only balances show it. The same goes for `transaction`. */
  from: Address | null;
  to: Address;
  amount: bigint;
  transaction: Hex | null;
  /** Undefined until its transaction has been looked up. */
  call?: CreditCall | undefined;
  /** Read only for a credit in another asset than the lot's. */
  decimals?: number | null | undefined;
}

/** The same for all credits of one asset to one payee in one transaction. */
export const placeOf = (credit: Credit): string =>
  `${credit.transaction} ${credit.to} ${assetKey(credit)}`;

/** A payment that this tool made for some lots. */
export interface JournalledPayment extends Credit {
  from: Address;
  transaction: Hex;
  call: CreditCall;
  /**
   * The contract that the lots are in. Null if the payment settles no lot, as with a distributor's
   * payout: its lots were settled when it was funded.
   */
  holder: Address | null;
}

/** Blocks in which a refund could hide. */
export interface Unread {
  /**
   * `payee`: what `account` got. `insiders`: what they paid. `contract`: what the contract itself
   * paid.
   */
  of: 'payee' | 'insiders' | 'contract';
  account?: Address | undefined;
  from: number;
  to: number;
  /** `busy`: there are more payments than a single scan reads. */
  cause: 'endpoint' | 'busy';
}

export type BlockRange = [from: number, to: number];

/**
 * The credits that have been read for one holder. Nothing here is judged, so the cache can keep it.
 */
export interface CreditHistory {
  /** The blocks that were read, by `watchKey`. */
  ranges: Map<string, BlockRange[]>;
  credits: Credit[];
  /** By transaction. */
  calls: Map<Hex, CreditCall & { block: number }>;
}

export const noCredits = (): CreditHistory => ({
  ranges: new Map(),
  credits: [],
  calls: new Map(),
});

export function creditsUpTo(
  { ranges, credits, calls }: CreditHistory,
  block: number,
): CreditHistory {
  const cut = (read: BlockRange[]): BlockRange[] =>
    read.filter(([from]) => from <= block).map(([from, to]) => [from, Math.min(to, block)]);
  return {
    ranges: new Map([...ranges].map(([key, read]) => [key, cut(read)])),
    credits: credits.filter((credit) => credit.block <= block),
    calls: new Map([...calls].filter(([, call]) => call.block <= block)),
  };
}

const END_OF_BLOCK = Number.MAX_SAFE_INTEGER;

/**
 * A credit whose place in its block is unknown comes after the transfers there, and so may be their
 * refund.
 */
export function byPosition(a: Position, b: Position): number {
  return a.block - b.block || (a.index ?? END_OF_BLOCK) - (b.index ?? END_OF_BLOCK);
}
