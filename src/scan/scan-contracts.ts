import type { Snapshot } from '../chain/chain';
import { replacedBlockGap } from '../history/history-gaps';
import { type Inventory, type Target, takeInventories } from '../holdings/inventory';
import type { Hex } from '../model/address';
import { chunk, unique } from '../model/utils/collections';
import type { ContractScan, ContractScanOptions } from './contract-scan';
import { prefetchProfile } from './prefetch';
import { scanInventory } from './scan-inventory';
import { sharedCreditsOf } from './shared-credits';

const CONTRACTS_AT_ONCE = 25;

export const withLogCache = (at: Snapshot, { cache }: ContractScanOptions): Snapshot => ({
  ...at,
  logCache: cache,
});

/** What each target holds, what of it is stuck, who sent it, and how it gets out. */
export async function scanContracts(
  pinned: Snapshot,
  targets: Target[],
  options: ContractScanOptions = {},
): Promise<ContractScan[]> {
  const at = withLogCache(pinned, options);
  const loneTarget = targets.length === 1 ? targets[0] : undefined;
  const onTransfers = loneTarget && prefetchProfile(at, loneTarget.address, options.hints);
  const inventories = await takeInventories(at, targets, { ...options, onTransfers });
  return scanInventories(at, inventories, options);
}

function withSharedCredits(
  options: ContractScanOptions,
  sharedCredits: Hex[],
): ContractScanOptions {
  return {
    ...options,
    records(holder) {
      const records = options.records?.(holder);
      return { ...records, sharedCredits: [...(records?.sharedCredits ?? []), ...sharedCredits] };
    },
  };
}

export async function scanInventories(
  at: Snapshot,
  inventories: Inventory[],
  options: ContractScanOptions,
): Promise<ContractScan[]> {
  const scans: ContractScan[] = [];
  for (const group of chunk(inventories, CONTRACTS_AT_ONCE)) {
    scans.push(
      ...(await Promise.all(group.map((inventory) => scanInventory(at, inventory, options)))),
    );
  }
  if (scans.length === 0) return scans;

  // A contract that took for its own refund a payment that another counts too is scanned again, and
  // is told so.
  for (const [scan, sharedCredits] of sharedCreditsOf(scans)) {
    const index = scans.indexOf(scan);
    const rescan = await scanInventory(
      at,
      inventories[index] as Inventory,
      withSharedCredits(options, sharedCredits),
    );
    // The first scan may have met a doubt while it refilled the history, and the second does not
    // meet that again.
    scans[index] = { ...rescan, gaps: unique([...scan.gaps, ...rescan.gaps]) };
  }

  // State, traces and logs are asked for by block number, so whatever was read after a reorg came
  // from the other fork.
  const reorgGap = await replacedBlockGap(at);
  if (!reorgGap) return scans;
  return scans.map((scan) => ({ ...scan, gaps: unique([...scan.gaps, reorgGap]) }));
}
