// Where nothing shows whose a withdrawal or a loss was, the books share it out. No one is paid on
// that guess.
import type { SharedLoss } from '../../model/lot';
import { isRoundingRemainder } from '../../model/refunds/rounding';
import { max, min, unique } from '../../model/utils/collections';
import type { Books, OpenLot, Taking } from './books';

/** The part of a taking that still leaves some lot with less than its sender is due. */
function unexplainedPartOf({ parts }: Taking): bigint {
  let unexplained = 0n;
  for (const [lot, fate] of parts) {
    const shortfall = max(0n, lot.due - lot.left);
    unexplained += min(fate.amount, shortfall);
  }
  return unexplained;
}

function lotsAtStake({ candidates, parts }: Taking): OpenLot[] {
  return [...candidates].filter((lot) => lot.due > 0n && (lot.left > 0n || parts.has(lot)));
}

/**
 * For each lot, the latest withdrawal or loss that could as well have been another sender's.
 */
export function sharedLosses({ takings }: Books): Map<OpenLot, SharedLoss> {
  const losses = new Map<OpenLot, SharedLoss>();
  for (const taking of takings.filter(({ isGuess }) => isGuess)) {
    const amount = unexplainedPartOf(taking);
    if (amount === 0n || isRoundingRemainder(amount, taking.taken)) continue;
    const lots = lotsAtStake(taking);
    const senders = unique(lots.map(({ sender }) => sender)).length;
    if (senders < 2 || lots.every(({ left }) => left === 0n)) continue;
    const loss = { amount, transaction: taking.transaction, senders };
    for (const lot of lots) losses.set(lot, loss);
  }
  return losses;
}
