import { assetKey } from '../../model/asset';
import type { Payment } from '../../model/step';
import { groupBy, max } from '../../model/utils/collections';
import type { Fee } from './fee';
import { lotKey, totalOfLots } from './orders';

/**
 * The lowest fee that gives what these payments keep of each refund. They are a plan's payments out
 * of its source.
 */
export function declaredFee(payments: Payment[]): Fee | undefined {
  const lots = payments.flatMap(({ asset, lots: paidLots = [] }) =>
    paidLots.map((lot) => ({ ...lot, key: assetKey(asset) + lotKey(lot) })),
  );
  const to = lots.find(({ purpose }) => purpose === 'fee')?.payee;
  if (!to) return undefined;
  const rates = [...groupBy(lots, ({ key }) => key).values()].map((parts) => {
    const whole = max(totalOfLots(parts), 1n);
    const kept = totalOfLots(parts.filter(({ purpose }) => purpose === 'fee'));
    // Rounded up, since a fee is rounded down.
    return (kept * 10_000n + whole - 1n) / whole;
  });
  return { to, basisPoints: rates.reduce(max) };
}

/** As --fee takes it. */
export const percentOf = ({ basisPoints }: Fee): string => String(Number(basisPoints) / 100);
