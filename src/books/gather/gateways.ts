import type { Snapshot } from '../../chain/chain';
import { addressesFromGetters } from '../../chain/code/contract-interface';
import type { Address } from '../../model/address';
import type { History, Transfer } from '../../model/history';
import { groupBy, zip } from '../../model/utils/collections';

const MAX_CALLEES = 12;

/**
 * Returns, for a token, the contracts that take deposits of it for the holder: those that it has approved to spend it,
 * and those that name it and by a call to which the token has come. A token that names it is paying it fees.
 */
export async function findGateways(
  at: Snapshot,
  { holder, approvals }: History,
  transfers: Transfer[],
  adminAccounts: Set<Address>,
): Promise<(token: Address | null) => Set<Address>> {
  const callees = transfers.flatMap(({ incoming, origin, token, call }) =>
    incoming && origin !== 'direct' && call?.to && ![token, holder].includes(call.to) && !adminAccounts.has(call.to)
      ? [call.to]
      : [],
  );
  const busiest = [...groupBy(callees, (callee) => callee)]
    .sort(([, a], [, b]) => b.length - a.length)
    .slice(0, MAX_CALLEES)
    .map(([callee]) => callee);
  const named = await Promise.all(busiest.map((callee) => addressesFromGetters(at, callee)));
  const naming = zip(busiest, named).flatMap(([callee, addresses]) => (addresses.includes(holder) ? [callee] : []));
  const spenders = groupBy(approvals, ({ token }): Address | null => token);
  return (token) =>
    new Set([
      ...naming.filter((callee) => callee !== token),
      ...(spenders.get(token) ?? []).map(({ spender }) => spender),
    ]);
}
