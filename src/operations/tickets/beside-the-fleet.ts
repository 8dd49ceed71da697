// Alice has sent 100 to each of two contracts, and has been paid 100 by hand. Asked about one at a
// time, each transfer would be called refunded. So the config's other contracts are looked at
// before a ticket says that.
import type { Snapshot } from '../../chain/chain';
import type { Target } from '../../holdings/inventory';
import type { Hex } from '../../model/address';
import { type Asset, assetKey, tokenOrZero } from '../../model/asset';
import type { Lot } from '../../model/lot';
import { unique, uniqueBy } from '../../model/utils/collections';
import type { ContractScan, ContractScanOptions } from '../../scan/contract-scan';
import { scanContracts } from '../../scan/scan-contracts';
import { sharedCreditsOf } from '../../scan/shared-credits';

export interface TicketScan {
  hashes: Hex[];
  targets: Target[];
  /** The config's contracts that are not among `targets`. */
  otherContracts: Target[];
  options: ContractScanOptions;
}

export interface TicketScans {
  scans: ContractScan[];
  /** What could not be read of the other contracts. */
  gaps: string[];
}

function assetsSettledByAmount(scans: ContractScan[], hashes: Hex[]): Asset[] {
  const isSettledByAmount = ({ transaction, fates }: Lot): boolean =>
    hashes.includes(transaction) && fates.some(({ isByAmount }) => isByAmount);
  const assets = scans
    .flatMap(({ holdings, emptied }) => [...holdings, ...emptied])
    .filter(({ lots }) => lots.some(isSettledByAmount))
    .map(({ asset }) => asset);
  return uniqueBy(assets, assetKey);
}

/** One at a time, since two that are scanned together no longer count a payment that they share. */
async function scanEachAlone(
  at: Snapshot,
  { otherContracts, options }: TicketScan,
  assets: Asset[],
): Promise<ContractScan[]> {
  const only = unique(assets.map(tokenOrZero));
  const narrowed = {
    ...options,
    only,
    follow: () => assets,
    prefetch: undefined,
    tickets: undefined,
  };
  const scans: ContractScan[] = [];
  for (const target of otherContracts) scans.push(...(await scanContracts(at, [target], narrowed)));
  return scans;
}

/**
 * Scans `targets`. A payment that would also settle a transfer to one of `otherContracts` is a
 * question for the tickets.
 */
export async function scanBesideTheFleet(at: Snapshot, request: TicketScan): Promise<TicketScans> {
  const { hashes, targets, options } = request;
  const scans = await scanContracts(at, targets, options);
  const assets = assetsSettledByAmount(scans, hashes);
  if (assets.length === 0) return { scans, gaps: [] };

  const otherScans = await scanEachAlone(at, request, assets);
  const gaps = otherScans.flatMap((scan) => scan.gaps);
  const sharedByScan = sharedCreditsOf([...scans, ...otherScans]);
  const sharedByHolder = new Map(scans.map((scan) => [scan.address, sharedByScan.get(scan)]));
  if (!scans.some((scan) => sharedByScan.has(scan))) return { scans, gaps };

  const records: ContractScanOptions['records'] = (holder) => ({
    ...options.records?.(holder),
    sharedCredits: sharedByHolder.get(holder),
  });
  return { scans: await scanContracts(at, targets, { ...options, records }), gaps };
}
