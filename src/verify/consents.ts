import type { Snapshot } from '../chain/chain';
import type { Overrides } from '../model/refunds/overrides';
import { checkConsent } from '../refunds/consent';
import type { MatchedPayment } from './dues';

/**
 * Marks the redirects that their senders have signed. Only a signature counts, and never what a
 * file calls them.
 */
export function withConsents(
  at: Snapshot,
  overrides: Overrides,
  payments: MatchedPayment[],
): Promise<MatchedPayment[]> {
  const marked = payments.map(async (payment) => {
    const lots = payment.lots.map(async (lot) => {
      const redirect = { transaction: lot.transaction, sender: lot.claim.sender, payee: lot.payee };
      return { ...lot, isSigned: await checkConsent(at, overrides, payment.asset, redirect) };
    });
    return { ...payment, lots: await Promise.all(lots) };
  });
  return Promise.all(marked);
}
