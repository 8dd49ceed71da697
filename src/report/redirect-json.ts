import { checksum } from '../model/address';
import { consentText, redirectsIn } from '../model/refunds/redirect';
import type { PaymentReport, RedirectReport } from '../model/reports/plan-report';
import type { Payment } from '../model/step';

/** One payment may refund several transfers. It is signed only if each of its redirects is. */
export function redirectFields(
  payment: Payment,
  chainId: number,
): Pick<PaymentReport, 'redirect' | 'redirects'> {
  const redirects = redirectsIn(payment).map(
    (lot): RedirectReport => ({
      transaction: lot.transaction,
      sender: checksum(lot.sender),
      amount: `${lot.amount ?? payment.amount}`,
      isSigned: lot.isSigned === true,
      textToSign: consentText(chainId, lot),
    }),
  );
  if (redirects.length === 0) return { redirect: null, redirects };
  const areAllSigned = redirects.every(({ isSigned }) => isSigned);
  return { redirect: areAllSigned ? 'signed' : 'unsigned', redirects };
}
