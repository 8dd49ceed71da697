// What the terminal and the page both say of a verification.
import { toAddress, ZERO } from '../model/address';
import { assetKey, assetOf, describeAmount } from '../model/asset';
import type { VerifiedPayment, VerifyReport } from '../model/reports/verify-report';
import { groupBy, sum, unique } from '../model/utils/collections';
import { count } from '../model/utils/text';
import { listWords } from './phrases';

const TOTALS_LISTED = 4;

export type VerifyResult = 'passes' | 'findings' | 'incomplete';

export function verifyResultOf({ findings, complete }: VerifyReport): VerifyResult {
  if (findings.length > 0) return 'findings';
  return complete ? 'passes' : 'incomplete';
}

export const paymentAmountWords = (amount: string, payment: VerifiedPayment): string =>
  describeAmount(BigInt(amount), assetOf(payment));

export const isFee = ({ refunds, feeOn }: VerifiedPayment): boolean =>
  refunds.length === 0 && feeOn.length > 0;

export const isUnknownPayee = ({ to }: VerifiedPayment): boolean => toAddress(to) === ZERO;

export function headlineOf(report: VerifyReport): string {
  const verdict = verifyResultOf(report);
  if (verdict === 'findings') {
    return `Do not approve it: ${count(report.findings.length, 'finding')}`;
  }
  if (verdict === 'incomplete') return 'Do not approve it yet: it could not be checked in full';
  if (report.payments.length > 0) return 'It only refunds what is due';
  return 'It pays no refund, and does nothing else';
}

/** As in "1,300 USDC and 2 ETH, to 5 accounts". Empty if it pays nothing. */
export function totalWords({ payments }: VerifyReport): string {
  if (payments.length === 0) return '';
  const byAsset = groupBy(payments, (payment) => assetKey(assetOf(payment)));
  const totals = [...byAsset.values()].map((ofAsset) => {
    const total = sum(ofAsset.map(({ amount }) => BigInt(amount)));
    return describeAmount(total, assetOf(ofAsset[0] as VerifiedPayment));
  });
  const payees = unique(payments.map(({ to }) => to));
  return `It pays ${listWords(totals, TOTALS_LISTED)}, to ${count(payees.length, 'account')}.`;
}

/** What a payment is, in a word or two. */
export function standingWords(payment: VerifiedPayment): string {
  if (!payment.isDue) return payment.isHeld ? 'held' : 'not due';
  if (isFee(payment)) return 'fee';
  return payment.redirect === null ? 'refund' : 'redirected';
}
