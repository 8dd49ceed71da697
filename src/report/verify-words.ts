// What the terminal and the page both say of a verification.
import { toAddress, ZERO } from '../model/address';
import { assetKey, assetOf, describeAmount } from '../model/asset';
import type { VerifiedPayment, VerifyReport } from '../model/reports/verify-report';
import { groupBy, sum, unique } from '../model/utils/collections';
import { count } from '../model/utils/text';
import { listWords } from './phrases';

const TOTALS_LISTED = 4;

export type VerifyResult = 'passes' | 'findings' | 'incomplete';

export function verdictOf({ findings, complete }: VerifyReport): VerifyResult {
  if (findings.length > 0) return 'findings';
  return complete ? 'passes' : 'incomplete';
}

export const paymentAmountWords = (amount: string, payment: VerifiedPayment): string =>
  describeAmount(BigInt(amount), assetOf(payment));

export const isFee = ({ refunds, feeOn }: VerifiedPayment): boolean =>
  refunds.length === 0 && feeOn.length > 0;

export const isUnknownPayee = ({ to }: VerifiedPayment): boolean => toAddress(to) === ZERO;

export function headlineOf(report: VerifyReport): string {
  const verdict = verdictOf(report);
  if (verdict === 'findings')
    return `Do not approve it: ${count(report.findings.length, 'finding')}`;
  if (verdict === 'incomplete') return 'Do not approve it yet: it could not be checked in full';
  return report.payments.length > 0
    ? 'It only refunds what is due'
    : 'It pays no refund, and does nothing else';
}

/** As in "1,300 USDC and 2 ETH, to 5 accounts". Empty if it pays nothing. */
export function totalWords({ payments }: VerifyReport): string {
  if (payments.length === 0) return '';
  const totals = [...groupBy(payments, (payment) => assetKey(assetOf(payment))).values()].map(
    (alike) =>
      paymentAmountWords(
        `${sum(alike.map(({ amount }) => BigInt(amount)))}`,
        alike[0] as VerifiedPayment,
      ),
  );
  return `It pays ${listWords(totals, TOTALS_LISTED)}, to ${count(unique(payments.map(({ to }) => to)).length, 'account')}.`;
}

/** What a payment is, in a word or two. */
export function standingWords(payment: VerifiedPayment): string {
  if (!payment.isDue) return payment.isHeld ? 'held' : 'not due';
  if (isFee(payment)) return 'fee';
  return payment.redirect === null ? 'refund' : 'redirected';
}
