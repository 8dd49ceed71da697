import { type Address, checksum } from '../../model/address';
import { type Asset, describeAmount } from '../../model/asset';
import type { Holding } from '../../model/holding';
import type { Omission, Plan } from '../../model/plan';
import type { PaidLot, Payment } from '../../model/step';
import { min, sum } from '../../model/utils/collections';

/** Pay this much of a holding to this address. */
export interface Order {
  holding: Holding;
  to: Address;
  amount: bigint;
  lots?: PaidLot[] | undefined;
  /**
   * It pays one part of a transfer that the overrides split. A part gets its own payment: a memo
   * gives no amounts.
   */
  isPart?: boolean | undefined;
  /** The orders that the NFT fills too, by taking a token along. */
  carried?: Order[] | undefined;
}

export interface Orders {
  orders: Order[];
  omissions: Omission[];
  /** The most of a holding that may leave the contract, even for a moment. */
  limitOf(holding: Holding): bigint;
  /** The calls that enable a way out may be made. */
  mayEnable?: boolean | undefined;
}

export const lotKey = ({ transaction, sender }: Pick<PaidLot, 'transaction' | 'sender'>): string =>
  transaction + sender;

export const totalOfLots = (lots: PaidLot[]): bigint => sum(lots.map(({ amount = 0n }) => amount));

/** As much of an order as `amount`, from its first lots on, and the rest. */
export function splitOrder(order: Order, amount: bigint): [Order, Order] {
  const first: PaidLot[] = [];
  const remainder: PaidLot[] = [];
  let room = amount;
  for (const lot of order.lots ?? []) {
    const whole = lot.amount ?? 0n;
    const part = min(whole, room);
    room -= part;
    if (part > 0n) first.push({ ...lot, amount: part });
    if (part < whole) remainder.push({ ...lot, amount: whole - part });
  }
  return [
    { ...order, amount, lots: order.lots && first },
    { ...order, amount: order.amount - amount, lots: order.lots && remainder },
  ];
}

export const paymentOf = (
  asset: Asset,
  from: Address,
  { to, amount, lots }: Omit<Order, 'holding'>,
): Payment => ({
  asset,
  from,
  to,
  amount,
  arrives: amount,
  lots,
});

const describeOrder = ({ holding, to, amount }: Order): string =>
  `${describeAmount(amount, holding.asset)} to ${checksum(to)}`;

export const omit = (order: Order, why: string, next?: string): Omission => ({
  what: describeOrder(order),
  why,
  next,
});

/**
 * The balances whose fall makes a plan out of date. Where deposits are owed, withdrawals lower the
 * balance all the time, so that one is left out.
 */
export function heldBy(holdings: Holding[]): Plan['held'] {
  const held: Plan['held'] = [];
  for (const { asset, balance, owed } of holdings) {
    if (balance && owed === 0n) held.push({ asset, balance });
  }
  return held;
}
