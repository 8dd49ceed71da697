import type { Transfer } from '../../model/history';
import { groupBy, max, shares, totalOf } from '../../model/utils/collections';

/** Lowers the amounts by `missing` in all, and returns what they could not bear. */
function lower(inflows: Transfer[], missing: bigint): bigint {
  const borne = totalOf(inflows);
  for (const [inflow, cut] of shares(inflows, ({ amount }) => amount, missing))
    inflow.amount -= cut;
  return max(0n, missing - borne);
}

/**
 * The transfers as they really moved. Where the balance rose by less in a block than its logs say,
 * less arrived, as with a fee that is not logged or a log that moved nothing; where it fell by
 * more, more left.
 */
export function netOfTokenFees(
  transfers: Transfer[],
  pastBalances: Map<number, bigint>,
): Transfer[] {
  if (pastBalances.size === 0) return transfers;
  return [...groupBy(transfers, ({ block }) => block)].flatMap(([block, logged]) => {
    const before = pastBalances.get(block - 1);
    const after = pastBalances.get(block);
    if (before === undefined || after === undefined) return logged;

    const moved = logged.map((transfer) => ({ ...transfer }));
    const inflows = moved.filter(({ incoming }) => incoming);
    const outflows = moved.filter(({ incoming }) => !incoming);
    const direct = inflows.filter(({ origin }) => origin === 'direct');
    const indirect = inflows.filter(({ origin }) => origin !== 'direct');

    const expected = before + totalOf(inflows) - totalOf(outflows);
    let missing = max(0n, expected - after);
    missing = lower(indirect, missing);
    missing = lower(direct, missing);
    // What is still missing is the fee on a lone outflow.
    // A fee above the outflow is a loss that merely shares the block.
    const [outflow] = outflows;
    if (outflow && outflows.length === 1 && missing <= outflow.amount) outflow.amount += missing;
    return moved;
  });
}
