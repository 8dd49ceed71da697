// Adds answers to the text of an overrides file, whatever its form, and leaves the rest as it is.
import { InputError } from '../../model/errors';
import { type AnswerRow, answerLines } from '../../model/refunds/answer-rows';
import { isJson } from '../json-file';
import { jsonItems } from './lines';
import { parseOverrides } from './read-overrides';

const DELIMITERS = [',', ';', '\t', '|'];

/** What the rows say, without where they stand. Undefined if they cannot be read. */
function meaningOf(text: string): string[] | undefined {
  try {
    return parseOverrides(text, '').map(({ where: _, ...row }) => Object.entries(row).join());
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

function candidatesOf(text: string, answers: AnswerRow[]): string[] {
  if (isJson(text)) return [`${JSON.stringify([...jsonItems(text, ''), ...answers], null, 2)}\n`];
  return DELIMITERS.map(
    (delimiter) => `${text.trimEnd()}\n\n${answerLines(answers, delimiter).join('\n')}\n`,
  );
}

/** Undefined unless the new text reads back as all that the old one said, and the answers. */
export function withAnswersAdded(text: string, answers: AnswerRow[]): string | undefined {
  const wanted = [
    ...(meaningOf(text) ?? []),
    ...(meaningOf(answerLines(answers).join('\n')) ?? []),
  ];
  const expected = wanted.sort().join('\n');
  return candidatesOf(text, answers).find(
    (candidate) => meaningOf(candidate)?.sort().join('\n') === expected,
  );
}
