// What a plan says of the refunds that it holds, and how each hold is lifted.

import { checksum, type Hex } from '../../model/address';
import { type Asset, describeAmount } from '../../model/asset';
import type { Claim, Hold, Holding } from '../../model/holding';
import { isRefundFate } from '../../model/lot';
import type { Omission } from '../../model/plan';
import { answerRows, type Overrides, paidIn, partAnswered } from '../../model/refunds/overrides';
import { needsOwnAnswer } from '../../model/refunds/question';
import type { HeldRefundReport } from '../../model/reports/question-report';
import { groupBy, totalOf, unique } from '../../model/utils/collections';
import { type Assets, describeQuestions, questionReport, whyHeld } from '../../scan/hold-report';
import { reportedAsset } from '../../scan/scan-report';
import { lotKey } from './orders';

const NEXT: Record<Hold['liftedBy'], (transaction: Hex) => string> = {
  recipient: (transaction) => `Give a recipient, or "skip", for ${transaction} in --overrides.`,
  ticket: (transaction) => `If it was a mistake, name it with --tx ${transaction}.`,
};

const ANSWER_IT = 'Answer in --overrides.';
const ANSWER_BY_NAME = 'Answer in --overrides, in a row that names its transaction.';
export const SAY_WHOSE =
  'If that was a refund, say whose, under "paid" and "checked" in --overrides. To have them all share it, add --share-shortfall.';

function howToLift({ hold, lot, transaction }: Claim): string {
  if (hold) return NEXT[hold.liftedBy](transaction);
  const waiting = lot.questions.find((question) => question.kind === 'waiting');
  if (waiting) return waiting.next;
  if (lot.questions.some((question) => question.kind === 'payment' && needsOwnAnswer(question))) {
    return ANSWER_BY_NAME;
  }
  return lot.questions.length > 0 ? ANSWER_IT : SAY_WHOSE;
}

/** Why a claim is not paid. Undefined if nothing stands in the way. */
export function omissionIfHeld(claim: Claim, assets: Assets): Omission | undefined {
  const what = `${describeAmount(claim.amount, assets.asset)} from ${checksum(claim.sender)}`;
  if (claim.override === 'skip') return { what, why: 'The overrides skip it.', intended: true };
  const reason = whyHeld(claim, assets);
  if (reason === null) return undefined;
  return {
    what,
    why: `It is held: ${reason}.`,
    next: howToLift(claim),
    intended: claim.hold?.dust,
  };
}

function isAnswerable({ hold, override, lot }: Claim): boolean {
  return !hold && override !== 'skip' && lot.questions.some(({ kind }) => kind !== 'waiting');
}

/** Those of a holding's claims that an answer up to block `checked` would lift. */
export function heldRefunds(
  holding: Holding,
  claims: Claim[],
  assets: Assets,
  checked: number,
  overrides: Overrides | undefined,
): HeldRefundReport[] {
  const answerable = groupBy(claims.filter(isAnswerable), lotKey);
  if (answerable.size === 0) return [];
  const asset = reportedAsset(holding.asset);
  const byTransaction = groupBy(holding.lots, ({ transaction }) => transaction);
  return [...answerable.values()].map((lotClaims) => {
    const { transaction, sender } = lotClaims[0] as Claim;
    const hasOtherSenders = byTransaction.get(transaction)?.some((lot) => lot.sender !== sender);
    const answer = {
      transaction,
      ...(hasOtherSenders && { sender: checksum(sender) }),
      token: asset.token ?? 'eth',
      ...(asset.tokenId !== null && { tokenId: asset.tokenId }),
      checked,
    };
    const questions = unique(lotClaims.flatMap(({ lot }) => lot.questions)).map((question) =>
      questionReport(question, assets),
    );
    const earlierAnswers = answerRows(overrides, holding.asset, { transaction, sender });
    const forWholeLot = earlierAnswers.filter((row) => !partAnswered(row));
    const paidEarlier = `${paidIn(forWholeLot, holding.asset)}`;
    const isSplit = lotClaims.length > 1 && lotClaims.some(({ share }) => share !== undefined);
    return {
      ...asset,
      transaction,
      sender: checksum(sender),
      amount: `${totalOf(lotClaims)}`,
      paidEarlier,
      ...(isSplit && { isSplit: true as const }),
      questions,
      answer,
    };
  });
}

/**
 * A recipient in the overrides lifts the questions about a sender, but whoever runs it should know
 * of them.
 */
export function waivedWarnings(paid: Claim[], assets: Assets): string[] {
  const lots = unique(paid.map(({ lot }) => lot)).filter(({ waived }) => waived.length > 0);
  return lots.map(
    ({ transaction, waived }) =>
      `${transaction} is refunded because the overrides give it a recipient, though ${describeQuestions(waived, assets)}.`,
  );
}

/**
 * Machines do not all see the same refunds. An answer given on one may include a refund that this
 * one also counts.
 */
export function doubleCountWarnings(paid: Claim[], asset: Asset): string[] {
  return unique(paid.map(({ lot }) => lot)).flatMap(({ transaction, fates }) => {
    const refunds = fates.filter(isRefundFate);
    const lastAnswer = refunds.findLastIndex(({ isAnswer }) => isAnswer);
    const refundsBefore = refunds
      .slice(0, Math.max(0, lastAnswer))
      .filter(({ isAnswer }) => !isAnswer);
    if (refundsBefore.length === 0) return [];
    const amount = describeAmount(totalOf(refundsBefore), asset);
    return [
      `The answer for ${transaction} is counted on top of ${amount} that is known to be refunded. If its "paid" includes that, lower it.`,
    ];
  });
}
