import { remember } from '../../model/utils/collections';
import type { Snapshot } from '../chain';

interface Gathering<Question, Answer> {
  questions: Question[];
  answers: Promise<Answer[]>;
}

/**
 * Puts questions to the chain together with those of the same kind that are asked before the
 * process next waits.
 */
export async function coalesce<Question, Answer>(
  at: Snapshot,
  kind: string,
  newQuestions: Question[],
  ask: (gathered: Question[]) => Promise<Answer[]>,
): Promise<Answer[]> {
  if (newQuestions.length === 0) return [];
  const { questions, answers } = remember(at.memo, kind, (): Gathering<Question, Answer> => {
    const gathered: Question[] = [];
    const asked = new Promise((later) => process.nextTick(later)).then(() => {
      at.memo.delete(kind);
      return ask(gathered);
    });
    return { questions: gathered, answers: asked };
  }) as Gathering<Question, Answer>;
  const start = questions.length;
  for (const question of newQuestions) questions.push(question);
  return (await answers).slice(start, start + newQuestions.length);
}
