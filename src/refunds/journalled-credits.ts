// The journal knows which lots this tool's own payments were for, even where they could not carry a
// memo.
import type { Snapshot } from '../chain/chain';
import { findReceipt } from '../chain/transactions';
import type { Address } from '../model/address';
import { type Asset, assetKey } from '../model/asset';
import { type Credit, type JournalledPayment, placeOf } from '../model/refunds/credit';
import { isSameAmount } from '../model/refunds/rounding';
import { groupBy } from '../model/utils/collections';

export interface JournalledCredits {
  /**
   * The credits, with the journal's memo on those that paid these lots. Those that the journal
   * knows to have paid a lot of another contract or asset are left out.
   */
  credits: Credit[];
  /** The journal's payments of these lots, from a wallet, that match no credit. */
  missing: JournalledPayment[];
}

function creditOf(payment: JournalledPayment, candidates: Credit[]): Credit | undefined {
  if (candidates.length === 1) return candidates[0];
  return candidates.find(({ amount }) => isSameAmount(amount, payment.amount));
}

export function withJournal(
  credits: Credit[],
  journalled: JournalledPayment[],
  holder: Address,
  asset: Asset,
): JournalledCredits {
  if (journalled.length === 0) return { credits, missing: [] };
  const byPlace = groupBy(credits, placeOf);
  const payments = new Map<Credit, JournalledPayment>();
  const missing: JournalledPayment[] = [];
  const isForTheseLots = (payment: JournalledPayment): boolean =>
    payment.holder === holder && assetKey(payment) === assetKey(asset);
  for (const payment of journalled) {
    const candidates = (byPlace.get(placeOf(payment)) ?? []).filter(
      (credit) => !payments.has(credit),
    );
    const credit = creditOf(payment, candidates);
    if (credit) payments.set(credit, payment);
    else if (isForTheseLots(payment) && payment.from !== holder) missing.push(payment);
  }

  const explained: Credit[] = [];
  for (const credit of credits) {
    const payment = payments.get(credit);
    if (!payment) {
      explained.push(credit);
    } else if (isForTheseLots(payment)) {
      const actors = [...(credit.call ?? payment.call).actors];
      explained.push({ ...credit, from: payment.from, call: { actors, memo: payment.call.memo } });
    }
  }
  return { credits: explained, missing };
}

/** A reorg may have removed a payment since the journal recorded it. */
export async function stillOnChain(
  at: Snapshot,
  payments: JournalledPayment[],
): Promise<JournalledPayment[]> {
  const mined = payments.filter(({ block }) => block <= at.block);
  const receipts = await Promise.all(mined.map((payment) => findReceipt(at, payment)));
  return mined.filter((_, index) => receipts[index] !== 'absent');
}
