// Shows each refund that may have been paid already, and records what the user says of it.
import { parseAmount } from '../../input/amount';
import { decimalAmount } from '../../model/asset';
import { InputError } from '../../model/errors';
import type { AnswerRow } from '../../model/refunds/answer-rows';
import type { HeldRefundReport } from '../../model/reports/question-report';
import { count } from '../../model/utils/text';
import { saveAnswers } from '../../operations/save-answers';
import { dueWords, evidenceText, SPLIT_ANSWER } from '../../report/text/question-text';
import { ask } from '../shared/prompts';
import type { Terminal } from '../shared/terminal';
import { askUntilValid } from './ask-until-valid';

/** A new answer replaces the earlier one: with 30 paid earlier and 20 now, it says 50. */
function answerOf({ answer, paidEarlier, decimals }: HeldRefundReport, paid: bigint): AnswerRow {
  return { ...answer, paid: decimalAmount(BigInt(paidEarlier) + paid, decimals) };
}

function readPaid(held: HeldRefundReport, text: string): bigint | undefined {
  if (text.trim() === '') return undefined;
  const due = BigInt(held.amount);
  const paid = text.trim().toLowerCase() === 'all' ? due : parseAmount(text, held.decimals ?? 0);
  if (held.isSplit && paid > 0n && paid < due) {
    throw new InputError('the transfer is split, so leave it held for now', { next: SPLIT_ANSWER });
  }
  if (paid <= due) return paid;
  throw new InputError(`that is more than the ${dueWords(held)} that is due`, {
    next: 'Type "all" if it is settled.',
  });
}

async function askOne(terminal: Terminal, held: HeldRefundReport): Promise<AnswerRow[]> {
  const message = `How much of the ${dueWords(held)} have they had back? (0, an amount, "all", or nothing to leave it held)`;
  const paid = await askUntilValid(terminal, { message }, (text) => readPaid(held, text));
  return paid === undefined ? [] : [answerOf(held, paid)];
}

function chooseWay(
  terminal: Terminal,
  held: HeldRefundReport[],
): Promise<'each' | 'none' | 'leave'> {
  const choices = [
    { name: 'Let me answer for each', value: 'each' as const },
    { name: `No, none of the ${held.length}: refund them all`, value: 'none' as const },
    { name: 'I do not know: leave them held', value: 'leave' as const },
  ];
  return ask(terminal, ({ select }, on) =>
    select({ message: 'Has any of them been refunded already?', choices }, on),
  );
}

/** Answers are saved as they stand even if the user stops halfway. */
export async function answerQuestions(
  terminal: Terminal,
  held: HeldRefundReport[],
  file: string | undefined,
): Promise<AnswerRow[]> {
  const show = (refund: HeldRefundReport): void =>
    terminal.tell(`${evidenceText(refund, terminal.err)}\n`);
  terminal.tell(`${count(held.length, 'refund')} may have been paid already:\n`);
  for (const refund of held) show(refund);
  const way = held.length === 1 ? 'each' : await chooseWay(terminal, held);
  const answers = way === 'none' ? held.map((refund) => answerOf(refund, 0n)) : [];
  try {
    if (way === 'each') {
      for (const refund of held) {
        if (held.length > 1) show(refund);
        answers.push(...(await askOne(terminal, refund)));
      }
    }
  } finally {
    if (answers.length > 0) reportSaved(terminal, answers, saveAnswers(answers, file), file);
  }
  return answers;
}

function reportSaved(
  terminal: Terminal,
  answers: AnswerRow[],
  path: string,
  file: string | undefined,
): void {
  const saved = `Saved ${count(answers.length, 'answer')} in ${path}.`;
  if (path === file) terminal.note(saved);
  else if (file === undefined) terminal.note(`${saved} Give it to later runs: --overrides ${path}`);
  else terminal.note(`${saved} ${file} could not take them, so add them to it for later runs.`);
}
