// The part of each refund that the admin keeps. It falls on that refund's sender alone.
import type { Address } from '../../model/address';
import { type Asset, assetKey, isNft } from '../../model/asset';
import type { Claim } from '../../model/holding';
import type { Lot } from '../../model/lot';
import type { PaidLot, Step } from '../../model/plan';
import { groupBy, max, min, totalOf } from '../../model/utils/collections';
import type { Paid } from './exits/exit-step';
import { lotKey, type Order, totalOfLots } from './orders';

export interface Fee {
  /** In hundredths of a percent. */
  basisPoints: bigint;
  to: Address;
}

/** One part of a split transfer: all that is left of it beyond what its payee is to get in the end. */
function feeOnPart({ amount, override, sender }: Claim, share: bigint, lots: Lot[], { basisPoints }: Fee): bigint {
  const refunds = lots.flatMap(({ fates }) => fates.filter(({ kind }) => kind === 'refunded' || kind === 'redirected'));
  const had = totalOf(refunds.filter(({ to }) => to === (override ?? sender)));
  const charge = (share * basisPoints) / 10_000n;
  return min(charge, max(0n, amount - max(0n, share - charge - had)));
}

/** It is reckoned on all of a lot that is paid, now or earlier, so a run that stopped halfway ends as one run would have. */
export function feeOn(claim: Claim, lots: Lot[], asset: Asset, fee: Fee): bigint {
  const { amount, share } = claim;
  const { basisPoints, to } = fee;
  if (isNft(asset)) return 0n;
  if (share !== undefined) return feeOnPart(claim, share, lots, fee);
  const settled =
    lots.length === 1
      ? lots.flatMap(({ fates }) => fates.filter(({ kind }) => ['refunded', 'redirected', 'fee'].includes(kind)))
      : [];
  const taken = totalOf(settled.filter((fate) => fate.kind === 'fee' && fate.to === to));
  return min(amount, max(0n, ((amount + totalOf(settled)) * basisPoints) / 10_000n - taken));
}

const isFee = ({ purpose }: PaidLot): boolean => purpose === 'fee';

/** Plans orders, and plans them again without the fee on any refund that could not be planned. */
export async function withFeesOnPaid<T extends Paid>(
  orders: Order[],
  pay: (orders: Order[]) => Promise<T>,
): Promise<T> {
  const paid = await pay(orders);
  // A refund may have been split into parts, and may be listed again where it is sent on.
  const planned = paid.steps.flatMap(({ payments }) =>
    payments.flatMap(({ asset, to, lots = [] }) =>
      lots.flatMap((lot) => (!isFee(lot) && (lot.distributor ?? lot.payee) === to ? [{ asset, lot }] : [])),
    ),
  );
  const totals = new Map(
    [...groupBy(planned, ({ asset, lot }) => assetKey(asset) + lotKey(lot))].map(([key, own]) => [
      key,
      totalOfLots(own.map(({ lot }) => lot)),
    ]),
  );
  const refused = ({ holding }: Order): Set<string> =>
    new Set(
      orders
        .flatMap((order) => (order.holding === holding ? (order.lots ?? []) : []))
        .filter((lot) => !isFee(lot) && (totals.get(assetKey(holding.asset) + lotKey(lot)) ?? -1n) < (lot.amount ?? 0n))
        .map(lotKey),
    );
  const fewer = orders.flatMap((order) => {
    if (!order.lots?.some(isFee)) return [order];
    const unpaid = refused(order);
    const lots = order.lots.filter((lot) => !unpaid.has(lotKey(lot)));
    return lots.length > 0 ? [{ ...order, lots, amount: totalOfLots(lots) }] : [];
  });
  return totalOf(fewer) === totalOf(orders) ? paid : pay(fewer);
}

/** It pays only a fee, straight from the contract. */
export const isFeeStep = ({ payments, after }: Step): boolean =>
  after.length === 0 &&
  payments.length > 0 &&
  payments.every(({ lots = [], to }) => lots.length > 0 && lots.every((lot) => isFee(lot) && lot.payee === to));

/** A fee is taken only once the refunds that it is on have been paid. */
export function feesLast(others: Step[], fees: Step[]): Step[] {
  const keysOf = ({ payments }: Step): string[] => payments.flatMap(({ lots = [] }) => lots.map(lotKey));
  const waiting = fees.map((fee, position) => {
    const own = new Set(keysOf(fee));
    const after = others.flatMap((step, index) =>
      keysOf(step).some((key) => own.has(key)) ? [others.length + position - index] : [],
    );
    return { ...fee, after: after.toReversed() };
  });
  return [...others, ...waiting];
}
