import { balanceIn, balanceRead, type Holder } from '../chain/assets';
import type { Snapshot } from '../chain/chain';
import { readAll } from '../chain/read';
import { zip } from '../model/utils/collections';
import { holderKey } from '../plan/simulate-steps';

const keyOf = (holder: Holder): string => `balance ${holderKey(holder)}`;

export function noteBalances(at: Snapshot, holders: Holder[], balances: (bigint | null)[]): void {
  for (const [balance, holder] of zip(balances, holders)) {
    if (balance !== null) at.memo.set(keyOf(holder), balance);
  }
}

/**
 * Each balance is read once at a block, and is null if the endpoint no longer has that state. An
 * outage throws, since a later try may get the balance.
 */
export async function balancesAt(at: Snapshot, holders: Holder[]): Promise<(bigint | null)[]> {
  const unread = holders.filter((holder) => !at.memo.has(keyOf(holder)));
  const replies = await readAll(at, unread.map(balanceRead));
  const balances = zip(replies, unread).map(([reply, holder]) => {
    if (reply.failure === 'endpoint' && reply.error?.isOutage) throw reply.error;
    return balanceIn(reply, holder);
  });
  noteBalances(at, unread, balances);
  return holders.map((holder) => (at.memo.get(keyOf(holder)) as bigint | undefined) ?? null);
}
