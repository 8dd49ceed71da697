// Alice has sent 100 to each of two contracts, and their admin has paid her 100 by hand. Seen
// alone, each contract's books take that for its own refund. Pure.
import type { Hex } from '../model/address';
import { assetKey } from '../model/asset';
import type { Fate } from '../model/lot';
import { groupBy, isPresent, unique } from '../model/utils/collections';
import type { ContractScan } from './contract-scan';

interface WalletRefund extends Fate {
  scan: ContractScan;
  /** The lot's sender and asset, as a key. */
  payee: string;
}

function walletRefundsIn(scan: ContractScan): WalletRefund[] {
  const refunds: WalletRefund[] = [];
  for (const { asset, lots } of [...scan.holdings, ...scan.emptied]) {
    for (const { sender, fates } of lots) {
      const paidElsewhere = fates.filter(
        ({ paidBy, isAnswer }) => paidBy !== undefined || isAnswer,
      );
      for (const fate of paidElsewhere)
        refunds.push({ ...fate, scan, payee: `${sender} ${assetKey(asset)}` });
    }
  }
  return refunds;
}

function isCountedTwice(refund: WalletRefund, refundsToPayee: WalletRefund[]): boolean {
  if (!refund.isByAmount) return false;
  return refundsToPayee.some(
    ({ scan, isAnswer, transaction }) =>
      scan !== refund.scan && (isAnswer || transaction === refund.transaction),
  );
}

/**
 * For each contract that has any: the payments that settle a lot by their amount, and that another
 * contract counts too.
 */
export function sharedCreditsOf(scans: ContractScan[]): Map<ContractScan, Hex[]> {
  const refundsByPayee = groupBy(scans.flatMap(walletRefundsIn), ({ payee }) => payee);
  const countedTwice = [...refundsByPayee.values()].flatMap((refunds) =>
    refunds.filter((refund) => isCountedTwice(refund, refunds)),
  );
  const sharedCredits = new Map<ContractScan, Hex[]>();
  for (const [scan, refunds] of groupBy(countedTwice, (refund) => refund.scan)) {
    sharedCredits.set(
      scan,
      unique(refunds.map(({ transaction }) => transaction).filter(isPresent)),
    );
  }
  return sharedCredits;
}
