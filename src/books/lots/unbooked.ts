import type { ContractFacts } from '../facts';
import { type Books, dueTo, lotsNamed } from './books';
import type { PaidAmount, Payout, Take } from './events';

/**
 * Keeps a payment by the contract that settles no lot, if it may have been meant to. The gate
 * judges it as a credit.
 */
export function noteUnbooked(
  books: Books,
  { address }: ContractFacts,
  event: Take | Payout,
  { to, amount }: PaidAmount,
): void {
  const { block, index, transaction, call, memo } = event;
  if (dueTo(books, to).length === 0 && lotsNamed(books, memo).length === 0) return;
  const actors = call && [call.from, call.to ?? call.from, ...(call.executors ?? [])];
  books.payouts.push({
    from: address,
    to,
    amount,
    block,
    index,
    transaction,
    call: actors && { actors, memo },
  });
}
