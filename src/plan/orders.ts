import { type Address, checksum, type Hex } from '../model/address';
import { describeAmount } from '../model/asset';
import type { Holding } from '../model/holding';
import type { Omission } from '../model/plan';

/** Pay this much of a holding to this address. */
export interface Order {
  holding: Holding;
  to: Address;
  amount: bigint;
  refunds?: Hex[] | undefined;
}

export interface Orders {
  orders: Order[];
  omissions: Omission[];
  /** The most of a holding that may leave the contract, even for a moment. */
  limitOf(holding: Holding): bigint;
}

export const describeOrder = ({ holding, to, amount }: Order): string =>
  `${describeAmount(amount, holding.asset)} to ${checksum(to)}`;

export const omit = (order: Order, why: string, next?: string): Omission => ({ what: describeOrder(order), why, next });
