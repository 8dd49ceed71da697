import type { Snapshot } from '../../chain/chain';
import { addressesFromGetters } from '../../chain/code/contract-interface';
import type { Address } from '../../model/address';
import type { History, Transfer } from '../../model/history';
import { groupBy } from '../../model/utils/collections';

const MAX_CALLEES = 12;

export type GatewaysOf = (token: Address | null) => Set<Address>;

/**
 * Returns, for a token, the contracts that take deposits of it for the holder. Those are the
 * spenders that the holder has approved, and the contracts that name the holder in a getter and
 * whose calls have brought it transfers. The token itself is no gateway: one that names the holder
 * is paying it fees.
 */
export async function findGateways(
  at: Snapshot,
  { holder, approvals }: Pick<History, 'holder' | 'approvals'>,
  transfers: Transfer[],
  adminAccounts: Set<Address>,
): Promise<GatewaysOf> {
  const callees: Address[] = [];
  for (const { incoming, origin, token, call } of transfers) {
    if (!incoming || origin === 'direct' || !call?.to) continue;
    if (call.to === token || call.to === holder || adminAccounts.has(call.to)) continue;
    callees.push(call.to);
  }
  const byCallCount = [...groupBy(callees, (callee) => callee)].sort(
    ([, a], [, b]) => b.length - a.length,
  );
  const busiest = byCallCount.slice(0, MAX_CALLEES).map(([callee]) => callee);
  const namedByCallee = await Promise.all(
    busiest.map((callee) => addressesFromGetters(at, callee)),
  );
  const namingHolder = busiest.filter((_, index) => namedByCallee[index]?.includes(holder));
  const approvalsByToken = groupBy(approvals, ({ token }): Address | null => token);

  return (token) => {
    const spenders = (approvalsByToken.get(token) ?? []).map(({ spender }) => spender);
    return new Set([...namingHolder.filter((callee) => callee !== token), ...spenders]);
  };
}
