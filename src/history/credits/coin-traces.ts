// Credits of the native coin, from traces.
import type { Snapshot } from '../../chain/chain';
import { type MinedCall, paymentsByOtterscan, paymentsByTraceFilter } from '../../chain/trace-search';
import type { Credit } from '../../model/refunds/credit';
import { mergeLists } from './credit-history';
import { type CreditTask, type CreditWatch, firstBlockOf, type Listing, stoppedAt } from './watch';

export const COIN = { standard: 'native', token: null, tokenId: null } as const;

export function creditOf({ from, to, value, block, index, transaction }: MinedCall): Credit {
  return { ...COIN, from, to, amount: value, block, index, transaction };
}

/** `watches` are all of one side. */
export async function filterCoinCredits(at: Snapshot, watches: CreditWatch[]): Promise<Listing> {
  const accounts = watches.map(({ account }) => account);
  const side = watches[0]?.side === 'paid' ? { fromAddress: accounts } : { toAddress: accounts };
  const found = await paymentsByTraceFilter(at, side, firstBlockOf(watches));
  if (!found) return { credits: [], unfinished: stoppedAt(watches, 'endpoint') };
  const busy = watches.filter(({ account }) => found.busy.includes(account));
  return { credits: found.payments.map(creditOf), unfinished: stoppedAt(busy, 'busy') };
}

export async function searchCoinCredits(
  at: Snapshot,
  { transfers }: CreditTask,
  watches: CreditWatch[],
): Promise<Listing> {
  // A mistake pays its sender nothing.
  const mistakes = new Set(transfers.flatMap(({ origin, transaction }) => (origin === 'direct' ? [transaction] : [])));
  const listings = watches.map(async (watch): Promise<Listing> => {
    const passedOver = watch.side === 'received' ? mistakes : new Set<string>();
    const payments = await paymentsByOtterscan(at, watch.account, watch.from, passedOver);
    if (Array.isArray(payments)) return { credits: payments.map(creditOf), unfinished: [] };
    return { credits: [], unfinished: stoppedAt([watch], payments === 'capped' ? 'busy' : 'endpoint') };
  });
  const found = await Promise.all(listings);
  return {
    credits: mergeLists(found.map(({ credits }) => credits)),
    unfinished: found.flatMap(({ unfinished }) => unfinished),
  };
}
