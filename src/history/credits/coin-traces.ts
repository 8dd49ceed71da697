// Credits of the native coin, from traces.
import type { Snapshot } from '../../chain/chain';
import {
  type MinedCall,
  paymentsByOtterscan,
  paymentsByTraceFilter,
} from '../../chain/trace-search';
import type { Credit } from '../../model/refunds/credit';
import { mergeLists } from './credit-history';
import {
  type CreditListing,
  type CreditTask,
  type CreditWatch,
  firstBlockOf,
  stoppedAt,
} from './watch';

export const COIN = { standard: 'native', token: null, tokenId: null } as const;

export function creditOf({ from, to, value, block, index, transaction }: MinedCall): Credit {
  return { ...COIN, from, to, amount: value, block, index, transaction };
}

/** Reads credits with `trace_filter`. `watches` are all of one side. */
export async function filterCoinCredits(
  at: Snapshot,
  watches: CreditWatch[],
): Promise<CreditListing> {
  const accounts = watches.map(({ account }) => account);
  const side = watches[0]?.side === 'paid' ? { fromAddress: accounts } : { toAddress: accounts };
  const traced = await paymentsByTraceFilter(at, side, firstBlockOf(watches));
  if (!traced) return { credits: [], unfinished: stoppedAt(watches, 'endpoint') };
  const busy = watches.filter(({ account }) => traced.busy.includes(account));
  return { credits: traced.payments.map(creditOf), unfinished: stoppedAt(busy, 'busy') };
}

/** Reads credits with Otterscan's search, an account at a time. */
export async function searchCoinCredits(
  at: Snapshot,
  { transfers }: CreditTask,
  watches: CreditWatch[],
): Promise<CreditListing> {
  // The transaction of a mistake pays its sender nothing, so it need not be traced.
  const directInflows = transfers.filter(({ origin }) => origin === 'direct');
  const mistakes = new Set(directInflows.map(({ transaction }) => transaction));
  const searches = watches.map(async (watch): Promise<CreditListing> => {
    const passedOver = watch.side === 'received' ? mistakes : new Set<string>();
    const payments = await paymentsByOtterscan(at, watch.account, watch.from, passedOver);
    if (Array.isArray(payments)) return { credits: payments.map(creditOf), unfinished: [] };
    const cause = payments === 'capped' ? 'busy' : 'endpoint';
    return { credits: [], unfinished: stoppedAt([watch], cause) };
  });
  const listings = await Promise.all(searches);
  return {
    credits: mergeLists(listings.map(({ credits }) => credits)),
    unfinished: listings.flatMap(({ unfinished }) => unfinished),
  };
}
