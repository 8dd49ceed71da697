import type { Transfer } from '../../model/history';
import { groupBy, max, shares, totalOf } from '../../model/utils/collections';

/** Lowers the amounts by `missing` in all, and returns what they could not bear. */
function lower(inflows: Transfer[], missing: bigint): bigint {
  const borne = totalOf(inflows);
  for (const [inflow, cut] of shares(inflows, ({ amount }) => amount, missing)) inflow.amount -= cut;
  return max(0n, missing - borne);
}

/**
 * The transfers as they really moved. Where the balance rose by less in a block than its logs say, less arrived, as
 * with a fee that is not logged or a log that moved nothing; where it fell by more, more left.
 */
export function netOfTokenFees(transfers: Transfer[], pastBalances: Map<number, bigint>): Transfer[] {
  if (pastBalances.size === 0) return transfers;
  return [...groupBy(transfers, ({ block }) => block)].flatMap(([block, logged]) => {
    const [before, after] = [pastBalances.get(block - 1), pastBalances.get(block)];
    if (before === undefined || after === undefined) return logged;
    const moved = logged.map((transfer) => ({ ...transfer }));
    const [inflows, outflows] = [moved.filter(({ incoming }) => incoming), moved.filter(({ incoming }) => !incoming)];
    const missing = max(0n, before + totalOf(inflows) - totalOf(outflows) - after);
    const direct = inflows.filter(({ origin }) => origin === 'direct');
    const others = inflows.filter(({ origin }) => origin !== 'direct');
    const rest = lower(direct, lower(others, missing));
    // A much larger fall is a loss that merely shares the block.
    const [only] = outflows.length === 1 ? outflows : [];
    if (only && rest <= only.amount) only.amount += rest;
    return moved;
  });
}
