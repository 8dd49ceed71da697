// What one lot has been paid, while the credits are gone through in order.
import type { Address } from '../model/address';
import { byPosition, type Position } from '../model/refunds/credit';
import type { Question } from '../model/refunds/question';
import { isRoundingRemainder } from '../model/refunds/rounding';
import { totalOf } from '../model/utils/collections';
import type { Answer, Forward, RefundableLot, Settlement } from './facts';

export interface Tally {
  lot: RefundableLot;
  answer: Answer | undefined;
  settlements: Settlement[];
  questions: Question[];
  /** What each wallet has passed on of the lot, and what each distributor has paid out of it. */
  passedOn: Map<Forward | Address, bigint>;
}

export const NOW: Position = { block: Number.POSITIVE_INFINITY };

/**
 * The last block that an answer covers for this payee. Without a payee, the last that it covers for
 * every payee.
 */
export function checkedFor({ checked, checkedByPayee }: Answer, payee?: Address): number {
  if (!checkedByPayee) return checked;
  const checkedForPayee = payee && checkedByPayee.get(payee);
  return checkedForPayee ?? Math.min(...checkedByPayee.values());
}

/**
 * In the blocks that it covers, a lot's own answer overrules a settlement by amount. A settlement
 * by memo stands.
 */
export function isUndone({ by, credit }: Settlement, answer: Answer | undefined): boolean {
  return by === 'amount' && answer?.isOwn === true && credit.block <= checkedFor(answer, credit.to);
}

function dueAfter(
  { lot, settlements }: Tally,
  position: Position,
  answer: Answer | undefined,
  paid: bigint,
): bigint {
  const booked = totalOf(lot.refunds.filter((refund) => byPosition(refund, position) <= 0));
  const settled = totalOf(settlements.filter((settlement) => !isUndone(settlement, answer)));
  const due = lot.amount - booked - settled - paid;
  if (due <= 0n) return 0n;
  const isLeftByRounding = due < lot.amount && isRoundingRemainder(due, lot.amount);
  return isLeftByRounding ? 0n : due;
}

/**
 * An answer does not say when its payment was made, so the payment counts from the end of the block
 * that was checked.
 */
function answerInForce({ answer }: Tally, position: Position): Answer | undefined {
  return answer && answer.checked < position.block ? answer : undefined;
}

/** What the lot was still due at this position. */
export function dueAt(tally: Tally, position: Position): bigint {
  const answer = answerInForce(tally, position);
  return dueAfter(tally, position, answer, answer?.paid ?? 0n);
}

/**
 * The most that a payment can settle of a lot that its memo names. Unlike `dueAt`, this leaves out
 * the settlements that an answer undoes even where the answer is for a later block, so moving that
 * block on does not shrink the room.
 */
export function namedRoom(tally: Tally, position: Position): bigint {
  const paidByAnswer = answerInForce(tally, position)?.paid ?? 0n;
  return dueAfter(tally, position, tally.answer, paidByAnswer);
}

/** The part of `namedRoom` that no answer accounts for, even an answer for a later block. */
export function unansweredRoom(tally: Tally, position: Position): bigint {
  return dueAfter(tally, position, tally.answer, tally.answer?.paid ?? 0n);
}

/**
 * A lot whose place in its block is unknown is taken to come first, so that a credit there may be
 * its refund.
 */
export function cameBefore({ block, index = -1 }: RefundableLot, position: Position): boolean {
  return byPosition({ block, index }, position) < 0;
}
