import type { Snapshot } from '../chain/chain';
import { type Target, takeInventories } from '../holdings/inventory';
import { type BalanceScan, balanceScanOf, type ContractScanOptions } from './contract-scan';

/** What each target holds, without senders or exits. */
export async function scanBalances(
  at: Snapshot,
  targets: Target[],
  options: ContractScanOptions = {},
): Promise<BalanceScan[]> {
  const inventories = await takeInventories(at, targets, { ...options, isQuick: true });
  for (const inventory of inventories) inventory.save();
  return inventories.map(balanceScanOf);
}
