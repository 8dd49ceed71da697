// What one lot has been paid, while the credits are gone through in order.
import type { Address } from '../model/address';
import { inOrder, type Position } from '../model/refunds/credit';
import type { Question } from '../model/refunds/question';
import { isSpeck } from '../model/refunds/rounding';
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

/** The last block that an answer covers for one payee, or with none for all of them. */
export function checkedFor({ checked, checkedByPayee }: Answer, payee?: Address): number {
  if (!checkedByPayee) return checked;
  return (payee && checkedByPayee.get(payee)) ?? Math.min(...checkedByPayee.values());
}

/** A lot's own answer has the last word on the blocks that it covers. Only a memo stands beside it. */
export function isUndone({ by, credit }: Settlement, answer: Answer | undefined): boolean {
  return by === 'amount' && answer?.isOwn === true && credit.block <= checkedFor(answer, credit.to);
}

function restOf({ lot, settlements }: Tally, position: Position, answer: Answer | undefined, paid: bigint): bigint {
  const booked = totalOf(lot.refunds.filter((refund) => inOrder(refund, position) <= 0));
  const settled = totalOf(settlements.filter((settlement) => !isUndone(settlement, answer)));
  const due = lot.amount - booked - settled - paid;
  return due <= 0n || (due < lot.amount && isSpeck(due, lot.amount)) ? 0n : due;
}

/** An answer does not say when its payment was made, so it counts from the end of the block that was checked. */
export function dueAt(tally: Tally, position: Position): bigint {
  const { answer } = tally;
  const given = answer && answer.checked < position.block ? answer : undefined;
  return restOf(tally, position, given, given?.paid ?? 0n);
}

/** The most of a lot that a payment which names it can be for. It stays so, however far an answer's block is moved on. */
export function namedRoom(tally: Tally, position: Position): bigint {
  const { answer } = tally;
  return restOf(tally, position, answer, answer && answer.checked < position.block ? answer.paid : 0n);
}

/** What of that no answer accounts for, even one for a later block. */
export function unansweredRoom(tally: Tally, position: Position): bigint {
  return restOf(tally, position, tally.answer, tally.answer?.paid ?? 0n);
}

/** A lot whose place in its block is unknown is taken to come first, so that a credit there may be its refund. */
export function cameBefore({ block, index = -1 }: RefundableLot, position: Position): boolean {
  return inOrder({ block, index }, position) < 0;
}
