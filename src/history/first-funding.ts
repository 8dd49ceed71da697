// A history starts at the contract's creation, unless funds were sent to its address before that.
import type { Snapshot } from '../chain/chain';
import { bisect } from '../chain/logs/page-blocks';
import type { Address } from '../model/address';
import type { AssetId } from '../model/asset';
import { balancesAt } from './sources/balance-search';

/**
 * The block in which the holder first got any of these assets, or `created` if that is earlier.
 * Nothing leaves an address without code, so its balances only grow until then.
 */
export async function firstFunding(
  at: Snapshot,
  account: Address,
  assets: AssetId[],
  created: number,
): Promise<number> {
  if (created === 0 || assets.length === 0) return created;
  const holders = assets.map((id) => ({ account, asset: { ...id, symbol: null, decimals: null } }));
  async function isFunded(block: number): Promise<boolean> {
    const balances = (await balancesAt(at, holders, block)) ?? [];
    return balances.some((balance) => balance > 0n);
  }
  if (!(await isFunded(created - 1))) return created;
  return bisect(-1, created - 1, isFunded);
}
