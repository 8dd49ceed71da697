// Alice has sent 100 to each of two contracts, and their admin has paid her 100 by hand. Seen alone, each contract's
// books take that for its own refund. Pure.
import type { Hex } from '../model/address';
import { assetKey } from '../model/asset';
import type { Fate } from '../model/lot';
import { groupBy, unique } from '../model/utils/collections';
import type { ContractScan } from './contract-scan';

interface WalletRefund extends Fate {
  scan: ContractScan;
  /** Its sender and its asset. */
  payee: string;
}

function walletRefundsIn(scan: ContractScan): WalletRefund[] {
  return [...scan.holdings, ...scan.emptied].flatMap(({ asset, lots }) =>
    lots.flatMap(({ sender, fates }) =>
      fates
        .filter(({ paidBy, isAnswer }) => paidBy !== undefined || isAnswer)
        .map((fate) => ({ ...fate, scan, payee: `${sender} ${assetKey(asset)}` })),
    ),
  );
}

/** For each contract that has any: the payments that settle a lot by their amount, and that another contract counts too. */
export function sharedCreditsOf(scans: ContractScan[]): Map<ContractScan, Hex[]> {
  const shared = [...groupBy(scans.flatMap(walletRefundsIn), ({ payee }) => payee).values()].flatMap((refunds) =>
    refunds.filter(
      ({ isByAmount, transaction, scan }) =>
        isByAmount &&
        refunds.some((other) => other.scan !== scan && (other.isAnswer || other.transaction === transaction)),
    ),
  );
  const byScan = [...groupBy(shared, ({ scan }) => scan)];
  return new Map(
    byScan.map(([scan, refunds]) => [scan, unique(refunds.flatMap(({ transaction }) => transaction ?? []))]),
  );
}
