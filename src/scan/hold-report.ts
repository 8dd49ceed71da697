// Why a refund is held, in words and as JSON. A scan, a ticket and a plan all say it the same way.
import { checksum } from '../model/address';
import { type Asset, describeAmount } from '../model/asset';
import type { Claim } from '../model/holding';
import type { SharedLoss } from '../model/lot';
import { describeQuestion, type Question } from '../model/refunds/question';
import type { QuestionReport } from '../model/reports/question-report';
import { count } from '../model/utils/text';

/** A lot's asset, and the chain's coin. */
export interface Assets {
  asset: Asset;
  coin: Asset;
}

export function questionReport(question: Question, { asset, coin }: Assets): QuestionReport {
  const report = { kind: question.kind, text: describeQuestion(question, asset, coin) };
  if (question.kind !== 'payment') return report;
  const { transaction, block, from, to, token, tokenId, amount } = question.credit;
  const payment = {
    transaction,
    block,
    from: from && checksum(from),
    to: checksum(to),
    token: token && checksum(token),
    tokenId: tokenId?.toString() ?? null,
    amount: `${amount}`,
  };
  return { ...report, payment };
}

/** Completes "It is held: ". */
export function describeQuestions(questions: Question[], { asset, coin }: Assets): string {
  const clauses = questions.map((question) => describeQuestion(question, asset, coin)).join('; ');
  if (questions.every(({ kind }) => kind === 'waiting')) return clauses;
  return `it may have been paid already, since ${clauses}`;
}

export function describeSharedLoss(
  { amount, transaction, senders }: SharedLoss,
  asset: Asset,
): string {
  const how = transaction
    ? `was taken out in ${transaction}`
    : 'is missing, with no transfer to show for it';
  return `${describeAmount(amount, asset)} ${how}, and nothing shows which of ${count(senders, 'sender')} it belonged to`;
}

/** Completes "It is held: ". Null if it is not. */
export function whyHeld({ hold, lot }: Claim, assets: Assets): string | null {
  if (hold) return hold.reason;
  if (lot.questions.length > 0) return describeQuestions(lot.questions, assets);
  return lot.sharedLoss ? describeSharedLoss(lot.sharedLoss, assets.asset) : null;
}
