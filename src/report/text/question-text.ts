import { assetOf, decimalAmount, describeAmount } from '../../model/asset';
import { answerLines } from '../../model/refunds/answer-rows';
import { EVERY_TRANSFER } from '../../model/refunds/overrides';
import type { HeldRefundReport } from '../../model/reports/question-report';
import { plainText, sentence } from '../../model/utils/text';
import { hanging, paragraph, type Style } from './terminal-style';

export const SPLIT_ANSWER =
  'If a part of a split transfer was paid, give "paid" and "checked" in the row of each recipient.';

export const dueWords = (held: HeldRefundReport): string =>
  describeAmount(BigInt(held.amount), assetOf(held));

/** A held refund, and every reason to think that it has been paid. */
export function evidenceText(held: HeldRefundReport, style: Style): string {
  const heading = `${style.paint.bold(dueWords(held))} from ${held.sender}, sent in ${held.transaction}`;
  const reasons = held.questions.map(({ text }) =>
    hanging(`- ${sentence(plainText(text, 1000))}`, 4, style),
  );
  return [paragraph(heading, 2, style), ...reasons].join('\n');
}

function placeholderOf({ paidEarlier, decimals, isSplit }: HeldRefundReport): string {
  if (isSplit) return '<0 or the whole amount>';
  if (paidEarlier === '0') return '<amount>';
  return `<${decimalAmount(BigInt(paidEarlier), decimals)} or more>`;
}

/** The rows to fill in. They are never wrapped, so that they can be copied. */
export function howToAnswer(held: HeldRefundReport[], style: Style): string {
  const [first] = held;
  if (!first) return '';
  const rows = answerLines(
    held.map((refund) => ({ ...refund.answer, paid: placeholderOf(refund) })),
  );
  const lines = [
    paragraph(
      'To answer, put these rows in a file for --overrides, with what each sender has had back:',
      2,
      style,
    ),
    ...rows.map((row) => `    ${row}`),
  ];
  if (held.some(({ isSplit }) => isSplit)) lines.push(paragraph(SPLIT_ANSWER, 2, style));
  if (held.length > 1) {
    const forAll = ['transaction,paid,checked', `${EVERY_TRANSFER},0,${first.answer.checked}`];
    lines.push(
      paragraph('Or, if no one has been refunded in another way:', 2, style),
      ...forAll.map((row) => `    ${row}`),
    );
  }
  return lines.join('\n');
}
