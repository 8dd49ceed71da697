import { memoize, type Snapshot } from '../../chain/chain';
import {
  type RecentTransfers,
  recentTransfers,
  recentTransfersOfAny,
} from '../../history/logs/recent-transfers';
import type { Address } from '../../model/address';
import { assetKey } from '../../model/asset';
import type { Plan } from '../../model/plan';
import type { Payment } from '../../model/step';
import { unique } from '../../model/utils/collections';

/** Those who are to be refunded, and those whose mistake it was. */
export function partiesOf(payments: Payment[]): Address[] {
  const refunds = payments
    .flatMap(({ lots = [] }) => lots)
    .filter(({ purpose }) => purpose === 'refund');
  return unique(refunds.flatMap(({ sender, payee }) => [sender ?? payee, payee]));
}

/** The contract, and the accounts that are known to pay refunds in its place. */
export const payersOf = ({ subject, sparesOwed }: Plan): Address[] =>
  subject && sparesOwed ? [subject, ...(sparesOwed.refundWallets ?? [])] : [];

/**
 * The transfers since the plan was made that may bear on these payments. All checks of one step
 * share the reading.
 */
export function movesSincePlan(
  at: Snapshot,
  plan: Plan,
  payments: Payment[],
): Promise<RecentTransfers> {
  const { block } = plan;
  const payers = payersOf(plan);
  const parties = partiesOf(payments);
  const watched = payers.length > 0 ? [...payers, ...parties] : [];
  const accounts = unique([...payments.map(({ to }) => to), ...watched]);
  const assets = payments.map(({ asset }) => asset);
  const key = `moves ${block} ${accounts} ${unique(assets.map(assetKey))}`;
  return memoize(at, key, async () => {
    if (parties.length > 0) {
      // A sender may be made whole in another token.
      const ofAnyToken = await recentTransfersOfAny(at, accounts, block + 1);
      if (ofAnyToken) return ofAnyToken;
    }
    return recentTransfers(at, accounts, assets, block + 1);
  });
}
