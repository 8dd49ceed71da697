import type { Snapshot } from '../chain/chain';
import { replacedBlockGap } from '../history/history-gaps';
import { type Inventory, type Target, takeInventories } from '../holdings/inventory';
import { unique } from '../model/utils/collections';
import type { ContractScan, ScanOptions } from './contract-scan';
import { prefetchProfile } from './prefetch';
import { scanInventory } from './scan-inventory';
import { sharedCreditsOf } from './shared-credits';

const CONTRACTS_AT_ONCE = 25;

export const withLogCache = (at: Snapshot, { cache }: ScanOptions): Snapshot => ({ ...at, logCache: cache });

/** What each target holds, what of it is stuck, who sent it, and how it gets out. */
export async function scanContracts(
  pinned: Snapshot,
  targets: Target[],
  options: ScanOptions = {},
): Promise<ContractScan[]> {
  const at = withLogCache(pinned, options);
  const [lone] = targets.length === 1 ? targets : [];
  const onTransfers = lone && prefetchProfile(at, lone.address, options.hints);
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
  if (scanned.length === 0) return scanned;
  for (const [scan, sharedCredits] of sharedCreditsOf(scanned)) {
    const place = scanned.indexOf(scan);
    const records: ScanOptions['records'] = (holder) => {
      const given = options.records?.(holder);
      return { ...given, sharedCredits: [...(given?.sharedCredits ?? []), ...sharedCredits] };
    };
    scanned[place] = await scanInventory(at, inventories[place] as Inventory, { ...options, records });
  }
  // State, traces and logs are asked for by block number, so after a reorg the rest were read from the other fork.
  const replaced = await replacedBlockGap(at);
  if (!replaced) return scanned;
  return scanned.map((scan) => ({ ...scan, gaps: unique([...scan.gaps, replaced]) }));
}
