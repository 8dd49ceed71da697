// The part of each refund that the admin keeps. It falls on that refund's sender alone.
import type { Address } from '../../model/address';
import { type Asset, assetKey, isNft } from '../../model/asset';
import type { Claim, Holding } from '../../model/holding';
import { isRefundFate, isRefundOrFee, type Lot } from '../../model/lot';
import type { PaidLot, Step } from '../../model/step';
import { max, min, totalOf } from '../../model/utils/collections';
import type { PlannedPayouts } from './exits/exit-step';
import { lotKey, type Order, totalOfLots } from './orders';

export interface Fee {
  /** In hundredths of a percent. */
  basisPoints: bigint;
  to: Address;
}

/**
 * The fee on one part of a split transfer: what is left of the part beyond what its payee is still
 * to get.
 */
function feeOnPart(
  { amount, override, sender }: Claim,
  share: bigint,
  lots: Lot[],
  { basisPoints }: Fee,
): bigint {
  const refunds = lots.flatMap(({ fates }) => fates.filter(isRefundFate));
  const received = totalOf(refunds.filter(({ to }) => to === (override ?? sender)));
  const fullFee = (share * basisPoints) / 10_000n;
  const stillToGet = max(0n, share - fullFee - received);
  return min(fullFee, max(0n, amount - stillToGet));
}

/**
 * The fee is reckoned on all of a lot that is paid, now or earlier, so a run that stopped halfway
 * ends as one run would have. At 1% of 100, if 99 was refunded before the run stopped, the 1 that
 * is left is all fee.
 */
export function feeOn(claim: Claim, lots: Lot[], asset: Asset, fee: Fee): bigint {
  const { amount, share } = claim;
  const { basisPoints, to } = fee;
  if (isNft(asset)) return 0n;
  if (share !== undefined) return feeOnPart(claim, share, lots, fee);
  const fates = lots.length === 1 ? (lots[0] as Lot).fates : [];
  const settled = fates.filter(isRefundOrFee);
  const fullFee = ((amount + totalOf(settled)) * basisPoints) / 10_000n;
  const taken = totalOf(settled.filter((fate) => fate.kind === 'fee' && fate.to === to));
  return min(amount, max(0n, fullFee - taken));
}

const isFee = ({ purpose }: PaidLot): boolean => purpose === 'fee';

/**
 * How much of each lot these steps bring to its payee or distributor, by asset and lot. Fees are
 * left out.
 */
function plannedByLot(steps: Step[]): Map<string, bigint> {
  const totals = new Map<string, bigint>();
  for (const { asset, to, lots = [] } of steps.flatMap(({ payments }) => payments)) {
    for (const lot of lots) {
      // A lot that passes through a wallet is listed in two payments. Only the one that delivers it
      // counts.
      if (isFee(lot) || (lot.distributor ?? lot.payee) !== to) continue;
      const key = assetKey(asset) + lotKey(lot);
      totals.set(key, (totals.get(key) ?? 0n) + (lot.amount ?? 0n));
    }
  }
  return totals;
}

/** Plans orders, and plans them again without the fee on any refund that could not be planned. */
export async function withFeesOnPaid<T extends PlannedPayouts>(
  orders: Order[],
  pay: (orders: Order[]) => Promise<T>,
): Promise<T> {
  const paid = await pay(orders);
  const planned = plannedByLot(paid.steps);

  function unpaidLotKeys(holding: Holding): Set<string> {
    const lots = orders
      .filter((order) => order.holding === holding)
      .flatMap((order) => order.lots ?? []);
    const unpaid = lots.filter((lot) => {
      if (isFee(lot)) return false;
      const total = planned.get(assetKey(holding.asset) + lotKey(lot));
      return total === undefined || total < (lot.amount ?? 0n);
    });
    return new Set(unpaid.map(lotKey));
  }

  const reduced: Order[] = [];
  for (const order of orders) {
    if (!order.lots?.some(isFee)) {
      reduced.push(order);
      continue;
    }
    const unpaid = unpaidLotKeys(order.holding);
    const lots = order.lots.filter((lot) => !unpaid.has(lotKey(lot)));
    if (lots.length > 0) reduced.push({ ...order, lots, amount: totalOfLots(lots) });
  }
  return totalOf(reduced) === totalOf(orders) ? paid : pay(reduced);
}

/** Whether a step pays only a fee, straight from the contract. */
export const isFeeStep = ({ payments, after }: Step): boolean =>
  after.length === 0 &&
  payments.length > 0 &&
  payments.every(
    ({ lots = [], to }) => lots.length > 0 && lots.every((lot) => isFee(lot) && lot.payee === to),
  );

/** A fee is taken only once the refunds that it is on have been paid. */
export function feesLast(payouts: Step[], fees: Step[]): Step[] {
  const lotKeysOf = ({ payments }: Step): string[] =>
    payments.flatMap(({ lots = [] }) => lots.map(lotKey));
  const waiting = fees.map((fee, feeIndex) => {
    const feePlace = payouts.length + feeIndex;
    const chargedLots = new Set(lotKeysOf(fee));
    const after: number[] = [];
    for (const [place, step] of payouts.entries()) {
      if (lotKeysOf(step).some((key) => chargedLots.has(key))) after.push(feePlace - place);
    }
    return { ...fee, after: after.toReversed() };
  });
  return [...payouts, ...waiting];
}
