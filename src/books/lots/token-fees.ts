import type { Transfer } from '../../model/history';
import { groupBy, max, shares, totalOf } from '../../model/utils/collections';

/** Lowers the amounts by `missing` in all, and returns what they could not bear. */
function lower(inflows: Transfer[], missing: bigint): bigint {
  const logged = totalOf(inflows);
  for (const [inflow, cut] of shares(inflows, ({ amount }) => amount, missing)) {
    inflow.amount -= cut;
  }
  return max(0n, missing - logged);
}

/** Copies of one block's transfers, whose amounts fit the balances before and after the block. */
function fitToBalances(logged: Transfer[], before: bigint, after: bigint): Transfer[] {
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
}

/**
 * The transfers as they really moved. If a block logs an inflow of 100 and the balance rose by 98,
 * then 98 arrived: the token has a fee that it does not log. If it logs an outflow of 100 and the
 * balance fell by 102, then 102 left. A log may also have moved nothing at all.
 */
export function netOfTokenFees(
  transfers: Transfer[],
  pastBalances: Map<number, bigint>,
): Transfer[] {
  if (pastBalances.size === 0) return transfers;
  const byBlock = groupBy(transfers, ({ block }) => block);
  return [...byBlock].flatMap(([block, logged]) => {
    const before = pastBalances.get(block - 1);
    const after = pastBalances.get(block);
    if (before === undefined || after === undefined) return logged;
    return fitToBalances(logged, before, after);
  });
}
