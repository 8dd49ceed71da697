import type { Records } from '../books/facts';
import type { Snapshot } from '../chain/chain';
import { replacedBlockGap } from '../history/history-gaps';
import { type Inventory, type Target, takeInventories } from '../holdings/inventory';
import type { Hex } from '../model/address';
import { chunk, unique, zip } from '../model/utils/collections';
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
    records(holder): Records {
      const records = options.records?.(holder);
      return { ...records, sharedCredits: [...(records?.sharedCredits ?? []), ...sharedCredits] };
    },
  };
}

/**
 * Alice is due 100 from each of two contracts, and has been paid 100 by hand. Each took that for
 * its own refund, so each is scanned again, and is told that the payment may be the other's.
 */
async function rescanSharers(
  at: Snapshot,
  scanned: [Inventory, ContractScan][],
  options: ContractScanOptions,
): Promise<ContractScan[]> {
  const sharedCreditsByScan = sharedCreditsOf(scanned.map(([, scan]) => scan));
  const scans: ContractScan[] = [];
  for (const [inventory, scan] of scanned) {
    const sharedCredits = sharedCreditsByScan.get(scan);
    if (!sharedCredits) {
      scans.push(scan);
      continue;
    }
    const rescan = await scanInventory(at, inventory, withSharedCredits(options, sharedCredits));
    // The first scan may have met a doubt while it refilled the history, and the second does not
    // meet that again.
    scans.push({ ...rescan, gaps: unique([...scan.gaps, ...rescan.gaps]) });
  }
  return scans;
}

export async function scanInventories(
  at: Snapshot,
  inventories: Inventory[],
  options: ContractScanOptions,
): Promise<ContractScan[]> {
  if (inventories.length === 0) return [];
  const scannedAlone: ContractScan[] = [];
  for (const group of chunk(inventories, CONTRACTS_AT_ONCE)) {
    const scanning = group.map((inventory) => scanInventory(at, inventory, options));
    scannedAlone.push(...(await Promise.all(scanning)));
  }
  const scans = await rescanSharers(at, zip(inventories, scannedAlone), options);

  // State, traces and logs are asked for by block number, so whatever was read after a reorg came
  // from the other fork.
  const reorgGap = await replacedBlockGap(at);
  if (!reorgGap) return scans;
  return scans.map((scan) => ({ ...scan, gaps: unique([...scan.gaps, reorgGap]) }));
}
