// A distributor keeps only the root of its list. The memo that funds it names the lots, from which
// the list follows.

import type { Snapshot } from '../chain/chain';
import type { Address } from '../model/address';
import { tokenOrZero } from '../model/asset';
import type { Holding } from '../model/holding';
import { lotId, type MemoEntry } from '../model/refunds/memo';
import { divideOrders } from '../plan/distributor/entries';
import { refundOrders } from '../plan/payouts/refund';
import type { ListedRefund } from './distributors';
import type { AcceptedTerms } from './dues';

/**
 * The entries of each token that `rescue --distributor` would list for those lots, with what the
 * verifier accepts.
 */
export function listByMemo(
  at: Snapshot,
  distributor: Address,
  holdings: Holding[],
  memo: MemoEntry[],
  accepted: AcceptedTerms,
): ListedRefund[][] {
  const lists = holdings.map((holding) => {
    const entries = memo.filter(
      ({ payee, distributes }) =>
        payee === distributor && distributes === tokenOrZero(holding.asset),
    );
    const named = new Set(entries.map(({ lot }) => lot));
    const claims = holding.claims
      .filter(({ transaction, sender }) => named.has(lotId(transaction, sender)))
      // Holds are lifted for the guess. Each entry is judged later, once the list is known.
      .map((claim) => ({
        ...claim,
        hold: null,
        lot: { ...claim.lot, questions: [], sharedLoss: undefined },
      }));
    const { orders } = refundOrders(
      at,
      { ...holding, claims },
      { ...accepted, includeUnclear: true },
    );
    return divideOrders(orders, distributor).entries;
  });
  return lists.filter((entries) => entries.length > 0);
}
