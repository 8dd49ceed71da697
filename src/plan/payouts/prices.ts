// What payments are worth, at the price that the scan found for each whole balance. Pure.
import { assetKey, describeAmount, describeUsd } from '../../model/asset';
import type { Claim, Holding } from '../../model/holding';
import type { Omission, Plan } from '../../model/plan';
import { groupBy, totalOf } from '../../model/utils/collections';
import { count } from '../../model/utils/text';

/** Of one base unit, in dollars. Undefined with no market. */
const priceOf = ({ usd, balance }: Holding): number | undefined =>
  typeof usd === 'number' && balance ? usd / Number(balance) : undefined;

export function pricesOf(holdings: Holding[]): NonNullable<Plan['prices']> {
  return holdings.flatMap((holding) => {
    const usd = priceOf(holding);
    return usd === undefined ? [] : [{ asset: assetKey(holding.asset), usd }];
  });
}

/**
 * One payee's claims go in one transfer, so they count together. What has no price is always worth
 * sending.
 */
export function worthSending(
  holding: Holding,
  claims: Claim[],
  minUsd = 0,
): { claims: Claim[]; omissions: Omission[] } {
  const price = priceOf(holding);
  const byPayee = [...groupBy(claims, ({ override, sender }) => override ?? sender).values()];
  const small = byPayee.filter(
    (ofPayee) => price !== undefined && price * Number(totalOf(ofPayee)) < minUsd,
  );
  if (small.length === 0) return { claims, omissions: [] };
  const leftOut = new Set(small.flat());
  const omission = {
    what: `${describeAmount(totalOf([...leftOut]), holding.asset)}, in ${count(small.length, 'refund')}`,
    why: `Each is worth less than ${describeUsd(minUsd)}, and stays due.`,
    intended: true,
  };
  return { claims: claims.filter((claim) => !leftOut.has(claim)), omissions: [omission] };
}
