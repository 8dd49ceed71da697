import type { Snapshot } from '../../chain/chain';
import type { Address } from '../../model/address';
import { nativeAsset } from '../../model/asset';
import { unique, zip } from '../../model/utils/collections';
import { balancesAt } from '../sources/balance-search';

/**
 * What each of these accounts gained of the native coin in a block. Undefined without the state
 * around it.
 */
export async function coinGains(
  at: Snapshot,
  accounts: Address[],
  block: number,
): Promise<((account: Address) => bigint) | undefined> {
  const distinctAccounts = unique(accounts);
  const holders = distinctAccounts.map((account) => ({ account, asset: nativeAsset(at.id) }));
  const [before, after] = await Promise.all([
    balancesAt(at, holders, block - 1),
    balancesAt(at, holders, block),
  ]);
  if (!before || !after) return undefined;
  const changes = zip(before, after).map(([start, end]) => end - start);
  const gains = new Map(zip(distinctAccounts, changes));
  return (account) => gains.get(account) ?? 0n;
}
