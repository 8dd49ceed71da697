// Which refunds go through a distributor. Its funding settles whole lots, so a lot goes through it whole or not at all.
import type { Address } from '../../model/address';
import { isNft } from '../../model/asset';
import type { Holding } from '../../model/holding';
import type { PaidLot } from '../../model/plan';
import type { Entry } from '../../model/refund-list';
import { groupBy, sum, totalOf } from '../../model/utils/collections';
import type { Order } from '../payouts/orders';

/** The memo that names them has to fit a transaction of 128 KB. */
const MAX_LOTS = 8000;

export interface Divided {
  /** What is paid without the distributor, and one order for each holding that funds it. */
  orders: Order[];
  entries: (Entry & { holding: Holding })[];
}

/** The holdings, or the payees of a holding, that have been found not to work through a distributor. */
export type Excluded = Map<Holding, Set<Address> | 'all'>;

const keyOf = ({ transaction, sender }: Pick<PaidLot, 'transaction' | 'sender'>): string => transaction + sender;
const amountOf = (lots: PaidLot[]): bigint => sum(lots.map(({ amount = 0n }) => amount));

function distributable(holding: Holding, lots: PaidLot[], excluded: Set<Address>, room: number): PaidLot[][] {
  const present = groupBy(holding.lots, keyOf);
  const whole = [...groupBy(lots, keyOf)].flatMap(([key, parts]) => {
    const isWhole = amountOf(parts) === sum((present.get(key) ?? []).map(({ left }) => left));
    return isWhole && parts.every(({ payee }) => !excluded.has(payee)) ? [parts] : [];
  });
  return whole.slice(0, room);
}

export function divideOrders(all: Order[], distributor: Address, excluded: Excluded = new Map()): Divided {
  const divided: Divided = { orders: [], entries: [] };
  let room = MAX_LOTS;
  for (const [holding, orders] of groupBy(all, (order) => order.holding)) {
    const left = excluded.get(holding) ?? new Set();
    const asked = orders.flatMap(({ lots = [] }) => lots);
    const whole = left === 'all' || isNft(holding.asset) ? [] : distributable(holding, asked, left, room);
    const lots = whole.flat();
    const byPayee = groupBy(lots, ({ payee }) => payee);
    // Funding it for one payee would take as many signatures as paying them.
    if (byPayee.size < 2) {
      divided.orders.push(...orders);
      continue;
    }
    room -= whole.length;
    const entries = [...byPayee].map(([recipient, own], place) => {
      const index = divided.entries.length + place;
      return { holding, index, asset: holding.asset, recipient, amount: amountOf(own), lots: own };
    });
    divided.entries.push(...entries);
    const marked = lots.map((lot) => ({ ...lot, distributor }));
    divided.orders.push({ holding, to: distributor, amount: totalOf(entries), lots: marked });
    const taken = new Set(lots);
    for (const order of orders) {
      const rest = (order.lots ?? []).filter((lot) => !taken.has(lot));
      if (rest.length > 0) divided.orders.push({ ...order, amount: amountOf(rest), lots: rest });
    }
  }
  return divided;
}
