// What the readers of credits are asked for, and what they give back. They list, and judge nothing.
import type { Holder } from '../../chain/assets';
import type { Address } from '../../model/address';
import { type AssetId, assetKey } from '../../model/asset';
import type { History, Transfer } from '../../model/history';
import type { Credit, Unread } from '../../model/refunds/credit';

/** What one account got or paid of one asset, from a block on. */
export interface CreditWatch extends Holder {
  side: 'received' | 'paid';
  from: number;
  /**
   * The blocks that follow those which a person has checked, in order. Reading goes on there if it
   * fails earlier.
   */
  restarts: number[];
  /**
   * Whether the watch is worth calls of its own. `if-few`: only if the payees are few, since no one
   * is about to be paid on it. `if-cheap`: no, since it only checks another source.
   */
  need: 'always' | 'if-few' | 'if-cheap';
  /** How much a balance may grow with no transfer listed, as by interest. */
  slack: bigint;
}

/** A watch that a source has read only up to the block before `from`. */
export interface UnfinishedWatch extends CreditWatch {
  cause: Unread['cause'];
}

export interface CreditListing {
  credits: Credit[];
  /** Every other watch that the source was given has been read to the end. */
  unfinished: UnfinishedWatch[];
}

export interface CreditTask {
  history: History;
  /** The holder's own transfers, the native coin's among them. */
  transfers: Transfer[];
  /** The payments that the journal knows of. */
  journalled: Credit[];
  /** Every watch of the scan. A block that is read for one watch is read for all. */
  watches: CreditWatch[];
  /** The scan is about a few named transactions. */
  isTicket: boolean;
  /** Someone is about to be paid on the strength of what is read. */
  isPaying: boolean;
}

export const watchKey = (
  side: CreditWatch['side'],
  account: Address | null,
  asset: AssetId,
): string => `${side} ${account} ${assetKey(asset)}`;

export const keyOfWatch = ({ side, account, asset }: CreditWatch): string =>
  watchKey(side, account, asset);

export const firstBlockOf = (watches: { from: number }[]): number =>
  watches.reduce((first, { from }) => Math.min(first, from), Number.POSITIVE_INFINITY);

export function accountsOn(side: CreditWatch['side'], watches: CreditWatch[]): Set<Address> {
  const onSide = watches.filter((watch) => watch.side === side);
  return new Set(onSide.map(({ account }) => account));
}

/** The same watches, with everything from block `from` on still to be read. */
export function stoppedAt(
  watches: CreditWatch[],
  cause: Unread['cause'],
  from = 0,
): UnfinishedWatch[] {
  return watches.map((watch) => ({ ...watch, from: Math.max(watch.from, from), cause }));
}

/** Returns the test of whether any of these watches asks for a credit. */
export function isWatchedBy(watches: CreditWatch[]): (credit: Credit) => boolean {
  const starts = new Map(watches.map((watch) => [keyOfWatch(watch), watch.from]));
  const startOf = (key: string): number => starts.get(key) ?? Number.POSITIVE_INFINITY;
  return (credit) =>
    credit.block >= startOf(watchKey('received', credit.to, credit)) ||
    credit.block >= startOf(watchKey('paid', credit.from, credit));
}
