// A reason to think that a refund may have been paid. It is data until `describeQuestion` words it.
import { checksum } from '../address';
import { type Asset, describeAmount } from '../asset';
import { groupDigits } from '../utils/text';
import type { Credit, Unread } from './credit';

/** Why a credit may have been the refund. */
export type Suspicion =
  /** An insider paid it, or had it paid. */
  | 'insider'
  /** It is not known who had it paid. */
  | 'unknown-actors'
  /** Anyone else paid about the amount. */
  | 'amount'
  /** An insider paid as many whole units of another asset. */
  | 'other-asset'
  /** An insider paid all that was due, and the payee was due as much from another contract. */
  | 'shared'
  /** Its memo names the lot, and it did not come from an insider. */
  | 'memo';

export interface PaymentQuestion {
  kind: 'payment';
  credit: Credit;
  suspicion: Suspicion;
}

export interface UnreadQuestion extends Unread {
  kind: 'unread';
}

/** A call in a queue, or a file, that has moved nothing yet. */
export interface WaitingQuestion {
  kind: 'waiting';
  /** Completes "It is held: ". */
  reason: string;
  /** How it stops waiting, as a sentence. */
  next: string;
}

export type Question = PaymentQuestion | UnreadQuestion | WaitingQuestion;

/**
 * The `*` row does not answer such a question, since the credit is very likely the refund: its memo
 * names the lot, or an insider paid exactly what was due. With less evidence in sight, such as a
 * scan without the other contract, it would count as the refund.
 */
export const needsOwnAnswer = ({ suspicion }: PaymentQuestion): boolean =>
  suspicion === 'memo' || suspicion === 'shared';

const ENDINGS: Record<Suspicion, string> = {
  insider: ', by the doing of an admin or another insider',
  'unknown-actors': ', and it is not known who had that paid',
  amount: ', which is about the amount',
  'other-asset': ', which is as much in another asset',
  shared: ', which may have been for this transfer, or for theirs to another contract',
  memo: ', with a memo that calls it this refund',
};

/** The asset of a credit, as far as it is known. */
function assetOfCredit(
  { standard, token, tokenId, decimals = null }: Credit,
  lotAsset: Asset,
  coin: Asset,
): Asset {
  if (token === lotAsset.token) return lotAsset;
  return token === null ? coin : { standard, token, tokenId, decimals, symbol: null };
}

function describePayment({ credit, suspicion }: PaymentQuestion, asset: Asset): string {
  const amount = describeAmount(credit.amount, asset);
  const payer = credit.from ? ` from ${checksum(credit.from)}` : '';
  const where = credit.transaction ?? `block ${groupDigits(credit.block)}`;
  return `${checksum(credit.to)} got ${amount}${payer} in ${where}${ENDINGS[suspicion]}`;
}

function describeUnread({ of, account, from, to, cause }: Unread): string {
  const who = account ? checksum(account) : 'its admins';
  const subjects = {
    payee: `what ${who} got`,
    insiders: `what ${who} paid`,
    contract: 'what the contract paid',
  };
  const what = subjects[of];
  const first = groupDigits(from);
  const blocks = from === to ? `block ${first}` : `blocks ${first} to ${groupDigits(to)}`;
  if (cause === 'busy') return `${what} in ${blocks} is more than a scan reads`;
  return `the endpoint does not show ${what} in ${blocks}`;
}

/** A clause. `coin` is the chain's native coin. */
export function describeQuestion(question: Question, lotAsset: Asset, coin: Asset): string {
  switch (question.kind) {
    case 'payment':
      return describePayment(question, assetOfCredit(question.credit, lotAsset, coin));
    case 'unread':
      return describeUnread(question);
    case 'waiting':
      return question.reason;
  }
}
