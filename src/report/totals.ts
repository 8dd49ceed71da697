// Sums over the holdings of a report.
import type { HoldingReport, TransferReport } from '../model/reports/report';
import { isPresent, unique } from '../model/utils/collections';

export type HoldingPart = 'stuck' | 'owed' | 'unclear';

/** The worth of `amount`: its share of what the whole balance would fetch. */
export function worthOfPart(
  { usd, balance }: HoldingReport,
  amount: string | bigint = 0n,
): number | null {
  const hasPrice = isPresent(usd) && Number(balance) > 0;
  return hasPrice ? (usd * Number(amount)) / Number(balance) : null;
}

/** Null if none has a price. */
function sumOfWorths(worths: (number | null)[]): number | null {
  const priced = worths.filter(isPresent);
  return priced.length > 0 ? priced.reduce((total, usd) => total + usd) : null;
}

export const totalWorth = (holdings: HoldingReport[], part: HoldingPart): number | null =>
  sumOfWorths(holdings.map((holding) => worthOfPart(holding, holding[part])));

/** The holdings that have such a part, those where it is worth most first. Spam is left out. */
export function havingPart<Holding extends HoldingReport>(
  holdings: Holding[],
  part: HoldingPart,
): Holding[] {
  const worth = (holding: Holding): number => worthOfPart(holding, holding[part]) ?? -1;
  return holdings
    .filter((holding) => !holding.spam && BigInt(holding[part] ?? 0) > 0n)
    .sort((a, b) => worth(b) - worth(a));
}

export interface TransferToRefund extends TransferReport {
  holding: HoldingReport;
  sender: string;
}

/** The transfers that are still to be refunded. */
export const openTransfers = (holdings: HoldingReport[]): TransferToRefund[] =>
  holdings.flatMap((holding) =>
    (holding.senders ?? []).flatMap(({ address, transfers }) =>
      transfers.map((transfer) => ({ ...transfer, holding, sender: address })),
    ),
  );

export const stuckTransfers = (holdings: HoldingReport[]): TransferToRefund[] =>
  openTransfers(havingPart(holdings, 'stuck')).filter(({ unclear }) => !unclear);

export const sendersOf = (transfers: TransferToRefund[]): string[] =>
  unique(transfers.map(({ sender }) => sender));

export const worthOfTransfers = (transfers: TransferToRefund[]): number | null =>
  sumOfWorths(transfers.map(({ holding, amount }) => worthOfPart(holding, amount)));
