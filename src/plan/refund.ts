import { MAYBE_REFUNDED } from '../books/holds';
import { type Address, checksum, type Hex } from '../model/address';
import { describeAmount } from '../model/asset';
import { groupBy, totalOf, unique } from '../model/collections';
import type { Claim, Holding } from '../model/holding';
import type { Omission } from '../model/plan';
import type { Order } from './orders';

/** By transaction: who gets its refund instead of its sender. */
export type Overrides = Map<Hex, Address | 'skip'>;

export interface RefundOptions {
  includeUnclear?: boolean | undefined;
  overrides?: Overrides | undefined;
  /** Only these transactions are refunded. */
  transactions?: Hex[] | undefined;
}

/** One order for each recipient of a holding's refunds, and the reason for each part that gets none. */
export function refundOrders(
  holding: Holding,
  { includeUnclear, overrides, transactions = [] }: RefundOptions,
): { orders: Order[]; omissions: Omission[] } {
  const { asset, stuck, unclear } = holding;
  const eligible = holding.claims.filter((claim) => includeUnclear || !claim.unclear);
  const claims = eligible.filter(({ transaction }) => transactions.length === 0 || transactions.includes(transaction));
  const omissions: Omission[] = [];
  const payable: { claim: Claim; to: Address }[] = [];
  for (const claim of claims) {
    const { sender, transaction, amount, hold, dust } = claim;
    const override = overrides?.get(transaction);
    const what = `${describeAmount(amount, asset)} from ${checksum(sender)}`;
    if (override === 'skip') omissions.push({ what, why: 'The overrides skip it.', intended: true });
    else if (hold === MAYBE_REFUNDED) {
      const next = 'Use an endpoint with traces and all history, or check it yourself and pay it with release.';
      omissions.push({ what, why: `It is held: ${hold}.`, next });
    } else if (override || !hold) payable.push({ claim, to: override ?? sender });
    else {
      const next = `Give a recipient, or "skip", for ${transaction} in --overrides.`;
      omissions.push({ what, why: `It is held: ${hold}.`, next, intended: dust });
    }
  }
  const senderless = stuck + (includeUnclear ? unclear : 0n) - totalOf(eligible);
  if (senderless > 0n && transactions.length === 0) {
    const isCoin = asset.token === null;
    omissions.push({
      what: describeAmount(senderless, asset),
      why: 'Its sender is unknown.',
      next: isCoin ? 'Name the transaction that brought it with --tx, or use --to.' : 'Move it with --to.',
      // A rebase has no sender to find.
      intended: !isCoin && stuck <= totalOf(eligible),
    });
  }
  const orders = [...groupBy(payable, ({ to }) => to)].map(([to, own]): Order => {
    const refunded = own.map(({ claim }) => claim);
    return { holding, to, amount: totalOf(refunded), refunds: unique(refunded.map(({ transaction }) => transaction)) };
  });
  return { orders, omissions };
}
