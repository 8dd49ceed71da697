import type { HeldRefundReport } from '../reports/question-report';

export type AnswerRow = HeldRefundReport['answer'] & { paid: string };

const COLUMNS: [field: keyof AnswerRow, heading: string][] = [
  ['transaction', 'transaction'],
  ['sender', 'sender'],
  ['token', 'token'],
  ['tokenId', 'token_id'],
  ['paid', 'paid'],
  ['checked', 'checked'],
];

/** A header and the rows, as an overrides file has them. */
export function answerLines(rows: AnswerRow[], delimiter = ','): string[] {
  const columns = COLUMNS.filter(([field]) => rows.some((row) => row[field] !== undefined));
  const lines = rows.map((row) => columns.map(([field]) => row[field] ?? '').join(delimiter));
  return [columns.map(([, heading]) => heading).join(delimiter), ...lines];
}
