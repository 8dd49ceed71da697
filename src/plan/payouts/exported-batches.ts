// An exported batch keeps its lots until the Safe executes it or it is given up.
import { type Asset, assetKey, describeAmount } from '../../model/asset';
import type { Claim, Holding } from '../../model/holding';
import type { Omission } from '../../model/plan';
import type { Payment } from '../../model/step';
import { totalOf } from '../../model/utils/collections';
import { lotKey, totalOfLots } from './orders';

export interface ExportedBatch {
  /** What `resume --abandon` knows it by. */
  id: string;
  file: string;
  /** What it has yet to take out of the contract. */
  payments: Payment[];
}

const paymentsOf = ({ payments }: ExportedBatch, asset: Asset): Payment[] =>
  payments.filter((payment) => assetKey(payment.asset) === assetKey(asset));

export const takenBy = (batch: ExportedBatch, asset: Asset): bigint =>
  totalOf(paymentsOf(batch, asset));

function paysSameLot(batch: ExportedBatch, { asset, lots = [] }: Payment): boolean {
  const batchLots = paymentsOf(batch, asset).flatMap((payment) => payment.lots ?? []);
  const keys = new Set(batchLots.map(lotKey));
  return lots.some((lot) => keys.has(lotKey(lot)));
}

/** A batch that pays one of the same lots as these payments. */
export function batchPaying(
  batches: ExportedBatch[],
  payments: Payment[],
): ExportedBatch | undefined {
  return batches.find((batch) => payments.some((payment) => paysSameLot(batch, payment)));
}

export const explainBatch = ({ id, file }: ExportedBatch): { why: string; next: string } => ({
  why: `The batch ${file} is to move it, and has not been executed.`,
  next: `Execute that. Or make sure that no one will, and run stuck-funds resume --abandon ${id}`,
});

/**
 * The holding less the lots that batches are to pay. If a batch takes 100 and names lots for only
 * 60, the other 40 could be anyone's, so that batch keeps the whole holding.
 */
export function withoutExported(
  whole: Holding,
  batches: ExportedBatch[],
): { holding: Holding; omissions: Omission[] } {
  let holding = whole;
  const omissions: Omission[] = [];
  for (const batch of batches) {
    const { asset, claims, stuck, unclear } = holding;
    const lots = paymentsOf(batch, asset).flatMap((payment) => payment.lots ?? []);
    const keys = new Set(lots.map(lotKey));
    const isKept = (claim: Claim): boolean => keys.has(lotKey(claim));
    const kept = claims.filter(isKept);
    const keepsAll = takenBy(batch, asset) > totalOfLots(lots);
    const stuckKept = keepsAll ? stuck : totalOf(kept.filter((claim) => !claim.unclear));
    const unclearKept = keepsAll ? unclear : totalOf(kept.filter((claim) => claim.unclear));
    if (stuckKept + unclearKept === 0n) continue;
    const freeClaims = keepsAll ? [] : claims.filter((claim) => !isKept(claim));
    holding = {
      ...holding,
      stuck: stuck - stuckKept,
      unclear: unclear - unclearKept,
      claims: freeClaims,
    };
    const keepsMoreThanItTakes = keepsAll && stuck > takenBy(batch, asset);
    const { why, next } = explainBatch(batch);
    omissions.push({
      what: describeAmount(stuckKept + unclearKept, asset),
      why: keepsMoreThanItTakes
        ? `The batch ${batch.file} is to move part of it, and has not been executed.`
        : why,
      next,
      intended: !keepsMoreThanItTakes,
    });
  }
  return { holding, omissions };
}
