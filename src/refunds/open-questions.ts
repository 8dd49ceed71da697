// The questions that do not come from a credit, and which of all a lot's questions a person has answered.
import type { Unread } from '../model/refunds/credit';
import { lotId } from '../model/refunds/memo';
import { needsOwnAnswer, type PaymentQuestion, type Question, type UnreadQuestion } from '../model/refunds/question';
import type { Answer, RefundableLot, StandingFacts, WaitingCall } from './facts';
import { isAllThatIsDue } from './settlements';
import { cameBefore, checkedFor, type Tally } from './tally';

function couldHideRefund({ of, account, to }: Unread, lot: RefundableLot): boolean {
  if (to < lot.block) return false;
  if (of !== 'payee') return true;
  return account === lot.sender || lot.recipients.some((recipient) => recipient === account);
}

export function unreadQuestions(lot: RefundableLot, unread: Unread[]): Question[] {
  const hiding = unread.filter((range) => couldHideRefund(range, lot));
  return hiding.map((range) => ({ kind: 'unread', ...range, from: Math.max(range.from, lot.block) }));
}

export function waitingQuestions({ transaction, sender }: RefundableLot, waiting: WaitingCall[]): Question[] {
  const id = transaction && lotId(transaction, sender);
  const paying = waiting.filter(({ lots }) => !lots || lots.some((named) => id?.startsWith(named)));
  return paying.map(({ reason, next }) => ({ kind: 'waiting', reason, next }));
}

/**
 * An answer is about the past, so it lifts no waiting call. The contract's own history need not be read past an answer,
 * since its later payments are then read as credits.
 */
export function isAnswered(question: Question, lot: RefundableLot, answer: Answer | undefined): boolean {
  if (!answer || question.kind === 'waiting') return false;
  if (question.kind === 'unread') {
    const checked = checkedFor(answer, question.of === 'payee' ? question.account : undefined);
    return checked >= (question.of === 'contract' ? lot.block : question.to);
  }
  if (needsOwnAnswer(question) && !answer.isOwn) return false;
  return question.credit.block <= checkedFor(answer, question.credit.to);
}

function waivesUnread({ of, account }: UnreadQuestion, lot: RefundableLot, facts: StandingFacts): boolean {
  if (of === 'contract' || (of === 'payee' && account !== lot.sender)) return false;
  // The next run would not see this one's refund either, and would pay it again.
  return lot.recipients.length > 0 || !facts.refundsAreOffBooks;
}

function waivesPayment(question: PaymentQuestion, tally: Tally): boolean {
  const { credit, suspicion } = question;
  if (credit.to !== tally.lot.sender || needsOwnAnswer(question)) return false;
  // The row may be older than a payment that can hardly be anything but this refund.
  return suspicion !== 'insider' || !isAllThatIsDue(credit, [tally]);
}

/** To give a lot a recipient, with no answer, is to say that its sender has not been paid. It says nothing of anyone else. */
export function isWaived(question: Question, tally: Tally, facts: StandingFacts): boolean {
  if (tally.answer?.isOwn || !facts.answers.directed.has(tally.lot) || question.kind === 'waiting') return false;
  return question.kind === 'unread' ? waivesUnread(question, tally.lot, facts) : waivesPayment(question, tally);
}

/**
 * Alice sent 70, may have been paid it by hand, and sent 70 again. The admin then pays her 70 from the contract, and
 * the books put that on the first lot. It may have been for the second, so the first one's questions hold that one too.
 * `tallies` are one sender's, in order.
 */
export function passQuestionsOn(tallies: Tally[]): void {
  for (const tally of tallies) {
    const lastUnnamed = tally.lot.refunds.findLast(({ isUnnamed }) => isUnnamed);
    if (!lastUnnamed) continue;
    const open = tally.questions.filter((question) => !isAnswered(question, tally.lot, tally.answer));
    const payments = open.filter(({ kind }) => kind === 'payment');
    for (const other of tallies.filter(({ lot }) => cameBefore(lot, lastUnnamed)))
      other.questions.push(...payments.filter((question) => !other.questions.includes(question)));
  }
}
