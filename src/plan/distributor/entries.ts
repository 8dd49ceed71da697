// Which refunds go through a distributor. Its funding settles whole lots, so a lot goes through it whole or not at all.
import type { Address } from '../../model/address';
import { isNft } from '../../model/asset';
import type { Holding } from '../../model/holding';
import type { PaidLot } from '../../model/plan';
import type { RefundListEntry } from '../../model/refunds/refund-list';
import { groupBy, sum, totalOf, unique } from '../../model/utils/collections';
import { lotKey, type Order, totalOfLots } from '../payouts/orders';

/**
 * The memo that names them has to fit a transaction of 128 KB. A token is never funded in parts, since a part that
 * failed would lock up the others.
 */
export const MAX_LOTS = 3000;

export interface Divided {
  /** What is paid without the distributor, and one order for each holding that funds it. */
  orders: Order[];
  entries: (RefundListEntry & { holding: Holding })[];
  /** How many lots are left for another distributor. */
  later: number;
}

/** The holdings, or the payees of a holding, that have been found not to work through a distributor. */
export type Excluded = Map<Holding, Set<Address> | 'all'>;

function distributable(holding: Holding, lots: PaidLot[], excluded: Set<Address>): PaidLot[][] {
  const present = groupBy(holding.lots, lotKey);
  return [...groupBy(lots, lotKey)].flatMap(([key, parts]) => {
    const isWhole = totalOfLots(parts) === sum((present.get(key) ?? []).map(({ left }) => left));
    return isWhole && parts.every(({ payee }) => !excluded.has(payee)) ? [parts] : [];
  });
}

export function divideOrders(all: Order[], distributor: Address, excluded: Excluded = new Map()): Divided {
  const divided: Divided = { orders: [], entries: [], later: 0 };
  let room = MAX_LOTS;
  for (const [holding, orders] of groupBy(all, (order) => order.holding)) {
    const left = excluded.get(holding) ?? new Set();
    const asked = orders.flatMap(({ lots = [] }) => lots);
    const whole = left === 'all' || isNft(holding.asset) ? [] : distributable(holding, asked, left);
    const taken = new Set(whole.flat());
    // Funding it for one payee would take as many signatures as paying them.
    if (unique([...taken].map(({ payee }) => payee)).length < 2) {
      divided.orders.push(...orders);
      continue;
    }
    const now = whole.slice(0, room);
    room -= now.length;
    divided.later += whole.length - now.length;
    const entries = [...groupBy(now.flat(), ({ payee }) => payee)].map(([recipient, own], place) => {
      const index = divided.entries.length + place;
      return { holding, index, asset: holding.asset, recipient, amount: totalOfLots(own), lots: own };
    });
    divided.entries.push(...entries);
    const marked = now.flat().map((lot) => ({ ...lot, distributor }));
    if (now.length > 0) divided.orders.push({ holding, to: distributor, amount: totalOf(entries), lots: marked });
    for (const order of orders) {
      const rest = (order.lots ?? []).filter((lot) => !taken.has(lot));
      if (rest.length > 0) divided.orders.push({ ...order, amount: totalOfLots(rest), lots: rest });
    }
  }
  return divided;
}
