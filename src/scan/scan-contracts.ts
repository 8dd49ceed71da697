import { profileOf } from '../authority/profile';
import type { Snapshot } from '../chain/chain';
import { supportsOverrides } from '../chain/simulate/state-overrides';
import { readOwnLogs } from '../history/own-logs';
import { type Inventory, type InventoryOptions, type Target, takeInventories } from '../holdings/inventory';
import { type BalanceScan, balanceScanOf, type ContractScan, type ScanOptions } from './contract-scan';
import { scanInventory } from './scan-inventory';

const CONTRACTS_AT_ONCE = 25;

/** What each target holds, without senders or exits. */
export async function scanBalances(at: Snapshot, targets: Target[], options: ScanOptions = {}): Promise<BalanceScan[]> {
  const inventories = await takeInventories(at, targets, options);
  for (const inventory of inventories) inventory.save();
  return inventories.map((inventory) => balanceScanOf(inventory, options.only));
}

/** What each target holds, what of it is stuck, who sent it, and how it gets out. */
export async function scanContracts(
  at: Snapshot,
  targets: Target[],
  options: ScanOptions = {},
): Promise<ContractScan[]> {
  const [lone] = targets.length === 1 ? targets : [];
  // One contract's code and own logs are read beside its balances; `study` gets the same answers, or the same failure.
  const onTransfers: InventoryOptions['onTransfers'] = ([reading], save) => {
    if (!lone || !reading) return;
    const own = reading.history.transfers.length > 0 && readOwnLogs(at, reading, () => save(reading));
    void Promise.allSettled([own, supportsOverrides(at), profileOf(at, lone.address, options.hints)]);
  };
  return scanInventories(at, await takeInventories(at, targets, { ...options, onTransfers }), options);
}

export async function scanInventories(
  at: Snapshot,
  inventories: Inventory[],
  options: ScanOptions,
): Promise<ContractScan[]> {
  const scanned: ContractScan[] = [];
  for (let start = 0; start < inventories.length; start += CONTRACTS_AT_ONCE) {
    const some = inventories.slice(start, start + CONTRACTS_AT_ONCE);
    scanned.push(...(await Promise.all(some.map((inventory) => scanInventory(at, inventory, options)))));
  }
  return scanned;
}
