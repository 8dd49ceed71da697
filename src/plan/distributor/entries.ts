// Which refunds go through a distributor. Its funding settles whole lots, so a lot goes through it
// whole or not at all.
import type { Address } from '../../model/address';
import { isNft } from '../../model/asset';
import type { Holding } from '../../model/holding';
import type { RefundListEntry } from '../../model/refunds/refund-list';
import type { PaidLot } from '../../model/step';
import { groupBy, sum, unique } from '../../model/utils/collections';
import { lotKey, type Order, totalOfLots } from '../payouts/orders';

/**
 * The memo that names the lots has to fit a transaction of 128 KB. A token is never funded in
 * parts, since a part that failed would lock up the others.
 */
export const MAX_LOTS = 3000;

export interface Divided {
  /** What is paid without the distributor, and one order for each holding that funds it. */
  orders: Order[];
  entries: (RefundListEntry & { holding: Holding })[];
  /** How many lots are left for another distributor. */
  later: number;
}

/**
 * The holdings, or the payees of a holding, that have been found not to work through a distributor.
 */
export type Excluded = Map<Holding, Set<Address> | 'all'>;

/**
 * Groups `lots` by lot. Keeps each lot of which all that is left is to be paid, and none of it to
 * an excluded payee.
 */
function distributable(
  holding: Holding,
  lots: PaidLot[],
  excluded: Set<Address> | 'all' = new Set(),
): PaidLot[][] {
  if (excluded === 'all' || isNft(holding.asset)) return [];
  const present = groupBy(holding.lots, lotKey);
  const wholeLots: PaidLot[][] = [];
  for (const [key, parts] of groupBy(lots, lotKey)) {
    const isWhole = totalOfLots(parts) === sum((present.get(key) ?? []).map(({ left }) => left));
    if (isWhole && !parts.some(({ payee }) => excluded.has(payee))) wholeLots.push(parts);
  }
  return wholeLots;
}

export function divideOrders(
  allOrders: Order[],
  distributor: Address,
  excluded: Excluded = new Map(),
): Divided {
  const divided: Divided = { orders: [], entries: [], later: 0 };
  let room = MAX_LOTS;
  for (const [holding, orders] of groupBy(allOrders, (order) => order.holding)) {
    const asked = orders.flatMap(({ lots = [] }) => lots);
    const whole = distributable(holding, asked, excluded.get(holding));
    const taken = new Set(whole.flat());
    // Funding a distributor for one payee would take as many signatures as paying them.
    if (unique([...taken].map(({ payee }) => payee)).length < 2) {
      divided.orders.push(...orders);
      continue;
    }
    const fitting = whole.slice(0, room);
    room -= fitting.length;
    divided.later += whole.length - fitting.length;
    const funded = fitting.flat();
    for (const [recipient, lots] of groupBy(funded, ({ payee }) => payee)) {
      const index = divided.entries.length;
      const amount = totalOfLots(lots);
      divided.entries.push({ holding, index, asset: holding.asset, recipient, amount, lots });
    }
    if (funded.length > 0) {
      const lots = funded.map((lot) => ({ ...lot, distributor }));
      divided.orders.push({ holding, to: distributor, amount: totalOfLots(lots), lots });
    }
    for (const order of orders) {
      const direct = (order.lots ?? []).filter((lot) => !taken.has(lot));
      if (direct.length > 0) {
        divided.orders.push({ ...order, amount: totalOfLots(direct), lots: direct });
      }
    }
  }
  return divided;
}
