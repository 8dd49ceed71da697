import { existsSync, realpathSync, statSync } from 'node:fs';
import { withAnswersAdded } from '../input/overrides/add-answers';
import { readTextFile } from '../input/text-file';
import { type AnswerRow, answerLines } from '../model/refunds/answer-rows';
import { writeAtomically } from '../store/files';

function addTo(path: string, answers: AnswerRow[]): boolean {
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return false;
  const text = withAnswersAdded(readTextFile(path, 'overrides file'), answers);
  if (text === undefined) return false;
  // Without a byte-order mark, Excel takes UTF-8 for its local encoding. JSON gets no mark.
  const needsMark = /[^\p{ASCII}]/u.test(text) && !text.startsWith('[');
  const mark = needsMark ? '\ufeff' : '';
  writeAtomically(realpathSync(path), mark + text);
  return true;
}

function unusedName(): string {
  for (let copy = 1; ; copy += 1) {
    const name = copy === 1 ? 'answers.csv' : `answers-${copy}.csv`;
    if (!existsSync(name)) return name;
  }
}

/**
 * Adds answers to the overrides file. Without one, or if it cannot take them, they get a new file.
 * Returns its path.
 */
export function saveAnswers(answers: AnswerRow[], overridesFile: string | undefined): string {
  if (overridesFile !== undefined && addTo(overridesFile, answers)) return overridesFile;
  const path = unusedName();
  writeAtomically(path, `${answerLines(answers).join('\n')}\n`);
  return path;
}
