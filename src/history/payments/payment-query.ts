// A refund is often made from the admin's own wallet, where the holder's history does not show it.
import type { Holder } from '../../chain/assets';
import type { Address } from '../../model/address';
import type { Asset } from '../../model/asset';

export interface PaymentQuery {
  asset: Asset;
  payers: Address[];
  /** Each with the block of the first lot that it may have been paid for. */
  payees: Map<Address, number>;
  /** What senders are due. A payment of exactly that is looked at whoever made it, since a payer may use a batch sender. */
  dues: Map<Address, bigint[]>;
  /** Payees such as exchanges, whose own histories are far too long, and who are not to be paid. */
  unreachable: Set<Address>;
  /** Whether a payee may be paid on the strength of this scan. */
  isPaid(payee: Address): boolean;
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
