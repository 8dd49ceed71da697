// A refund is often made from the admin's own wallet, where the holder's history does not show it.
import type { Holder } from '../../chain/assets';
import type { Address } from '../../model/address';
import type { Asset } from '../../model/asset';
import type { Transfer, WalletPayment } from '../../model/history';

export interface PaymentQuery {
  asset: Asset;
  payers: Address[];
  /** Each with the block of the first lot that it may have been paid for. */
  payees: Map<Address, number>;
  /** What each payee is due, by lot and in all. A payment near that is looked at whoever made it: see `isNearDue`. */
  dues: Map<Address, bigint[]>;
  /** Payees such as exchanges, whose own histories are far too long, and who are not to be paid. */
  unreachable: Set<Address>;
  /** Whether a payee may be paid on the strength of this scan. */
  isPaid(payee: Address): boolean;
  /** Whether a memo's lot is one of the holder's own, in a block in which the holder paid out. */
  isOwnLot(lot: string, block: number): boolean;
}

/** A query about the native coin, with what is known of the holder. */
export interface CoinTask {
  holder: Address;
  query: PaymentQuery;
  since: number;
  /** The holder's own payments. */
  transfers: Transfer[];
  /** They were not traced, so they may lack a payment to anyone. */
  isSearched: boolean;
  /** The payers' payments that are known already. */
  known: WalletPayment[];
  /** Told of a block in which the holder paid someone, though its history does not say so. */
  onMissed(block: number): void;
}

/** A payer may use a batch sender, and may pay less a fee, or several lots at once. */
export function isNearDue({ dues }: PaymentQuery, to: Address, amount: bigint): boolean {
  const own = dues.get(to) ?? [];
  return own.some((due) => 2n * amount >= due) && own.some((due) => amount <= 2n * due);
}

export const earliest = (blocks: Iterable<number>, latest: number): number =>
  [...blocks].reduce((a, b) => Math.min(a, b), latest);

/** One payee's balance of one asset. */
export interface Payee extends Holder {
  query: PaymentQuery;
}

export const payeesOf = (queries: PaymentQuery[]): Payee[] =>
  queries.flatMap((query) =>
    [...query.payees.keys()].flatMap((account) =>
      query.unreachable.has(account) ? [] : [{ account, asset: query.asset, query }],
    ),
  );
