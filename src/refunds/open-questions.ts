// The questions that do not come from a credit, and which of all a lot's questions a person has
// answered.
import type { Unread } from '../model/refunds/credit';
import { lotId } from '../model/refunds/memo';
import {
  needsOwnAnswer,
  type PaymentQuestion,
  type Question,
  type UnreadQuestion,
} from '../model/refunds/question';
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
  return hiding.map((range) => ({
    kind: 'unread',
    ...range,
    from: Math.max(range.from, lot.block),
  }));
}

export function waitingQuestions(
  { transaction, sender }: RefundableLot,
  waiting: WaitingCall[],
): Question[] {
  const id = transaction && lotId(transaction, sender);
  const mayPayLot = ({ lots }: WaitingCall): boolean =>
    !lots || lots.some((named) => id?.startsWith(named));
  const paying = waiting.filter(mayPayLot);
  return paying.map(({ reason, next }) => ({ kind: 'waiting', reason, next }));
}

/**
 * An answer is about the past, so it lifts no waiting call. The contract's own history need not be
 * read past an answer, since its later payments are then read as credits.
 */
export function isAnswered(
  question: Question,
  lot: RefundableLot,
  answer: Answer | undefined,
): boolean {
  if (!answer || question.kind === 'waiting') return false;
  if (question.kind === 'unread') {
    if (question.of === 'contract') return checkedFor(answer) >= lot.block;
    const payee = question.of === 'payee' ? question.account : undefined;
    return checkedFor(answer, payee) >= question.to;
  }
  if (needsOwnAnswer(question) && !answer.isOwn) return false;
  return question.credit.block <= checkedFor(answer, question.credit.to);
}

function waivesUnread(
  { of, account }: UnreadQuestion,
  lot: RefundableLot,
  facts: StandingFacts,
): boolean {
  if (of === 'contract') return false;
  if (of === 'payee' && account !== lot.sender) return false;
  // A refund to the sender that is off the books would be unread in the next run too, which would
  // pay it again.
  return lot.recipients.length > 0 || !facts.refundsAreOffBooks;
}

function waivesPayment(question: PaymentQuestion, tally: Tally): boolean {
  const { credit, suspicion } = question;
  if (credit.to !== tally.lot.sender || needsOwnAnswer(question)) return false;
  // An insider's payment of exactly what is due is almost surely the refund, and the recipient's
  // row may be older than it.
  return suspicion !== 'insider' || !isAllThatIsDue(credit, [tally]);
}

/**
 * To give a lot a recipient, with no answer, is to say that its sender has not been paid. That
 * lifts questions about payments to the sender, but none about another payee.
 */
export function isWaived(question: Question, tally: Tally, facts: StandingFacts): boolean {
  if (tally.answer?.isOwn || !facts.answers.directed.has(tally.lot)) return false;
  if (question.kind === 'waiting') return false;
  if (question.kind === 'unread') return waivesUnread(question, tally.lot, facts);
  return waivesPayment(question, tally);
}

/**
 * Alice sent 70, may have been paid it by hand, and sent 70 again. The admin then pays her 70 from
 * the contract, and the books put that on the first lot. It may have been for the second, so the
 * first one's questions hold that one too. `tallies` are one sender's, in order.
 */
export function passQuestionsOn(tallies: Tally[]): void {
  for (const tally of tallies) {
    const lastUnnamed = tally.lot.refunds.findLast(({ isUnnamed }) => isUnnamed);
    if (!lastUnnamed) continue;
    const open = tally.questions.filter(
      (question) => !isAnswered(question, tally.lot, tally.answer),
    );
    const payments = open.filter(({ kind }) => kind === 'payment');
    const possiblyMeant = tallies.filter(({ lot }) => cameBefore(lot, lastUnnamed));
    for (const { questions } of possiblyMeant) {
      questions.push(...payments.filter((payment) => !questions.includes(payment)));
    }
  }
}
