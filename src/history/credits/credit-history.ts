// Keeps what the sources have listed, and which blocks they have read.
import { assetKey } from '../../model/asset';
import type { BlockRange, Credit, CreditHistory } from '../../model/refunds/credit';
import { groupBy } from '../../model/utils/collections';
import { type CreditWatch, keyOfWatch } from './watch';

/** The same watch from its first block that is still unread. */
export function unreadPartOf({ ranges }: CreditHistory, watch: CreditWatch): CreditWatch {
  const readRanges = ranges.get(keyOfWatch(watch)) ?? [];
  const covering = readRanges.find(([from, to]) => from <= watch.from && to >= watch.from);
  if (!covering) return watch;
  const [, lastRead] = covering;
  return { ...watch, from: lastRead + 1 };
}

/** Notes that a watch has been read up to `to`. Ranges that touch join: 1-5 and 6-9 become 1-9. */
export function noteRead({ ranges }: CreditHistory, watch: CreditWatch, to: number): void {
  if (to < watch.from) return;
  const key = keyOfWatch(watch);
  const earlier = ranges.get(key) ?? [];
  const touches = ([first, last]: BlockRange): boolean => first <= to + 1 && last >= watch.from - 1;
  const ends = [watch.from, to, ...earlier.filter(touches).flat()];
  const joined: BlockRange = [Math.min(...ends), Math.max(...ends)];
  const untouched = earlier.filter((range) => !touches(range));
  ranges.set(key, [...untouched, joined]);
}

const identityOf = (credit: Credit): string =>
  `${credit.transaction ?? credit.block} ${assetKey(credit)} ${credit.from} ${credit.to} ${credit.amount}`;

/**
 * Joins lists that may overlap. A batch may pay the same twice, so equal credits count as often as
 * one list has them.
 */
export function mergeLists(lists: Credit[][]): Credit[] {
  const byIdentity = new Map<string, Credit[]>();
  for (const list of lists) {
    for (const [identity, copies] of groupBy(list, identityOf)) {
      const copiesSoFar = byIdentity.get(identity)?.length ?? 0;
      if (copies.length > copiesSoFar) byIdentity.set(identity, copies);
    }
  }
  return [...byIdentity.values()].flat();
}
