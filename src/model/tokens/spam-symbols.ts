import { shorten, toAddress } from '../address';
import type { AuditReport, ScanReport } from '../reports/report';
import { remember } from '../utils/collections';

/** How `assetName` ends: an NFT's id, and the address in brackets. */
const AFTER_SYMBOL = /( #\d+)? \((0x[0-9a-fA-F]{40}|0x[0-9a-fA-F]{4}…[0-9a-fA-F]{4})\)/g;

/** The symbols of the spam tokens, by each way in which their address is written. */
function spamSymbolsIn({ contracts }: Pick<ScanReport, 'contracts'>): Map<string, string[]> {
  const byAddress = new Map<string, string[]>();
  for (const { spam, token, symbol } of contracts.flatMap(({ holdings }) => holdings)) {
    if (!spam || !token || !symbol) continue;
    for (const written of [token, shorten(toAddress(token))]) {
      remember(byAddress, written, () => []).push(symbol);
    }
  }
  return byAddress;
}

/**
 * Gaps, answers and findings are worded before anything is known to be spam. This turns each
 * `SPAM (0x1234…abcd)` in them into the address alone.
 */
export function withoutSpamSymbols<
  Report extends Pick<ScanReport, 'contracts' | 'gaps'> & Partial<AuditReport>,
>(report: Report): Report {
  const symbolsByAddress = spamSymbolsIn(report);
  function reword(text: string): string {
    let reworded = text;
    for (const [tail, id = '', address = ''] of text.matchAll(AFTER_SYMBOL)) {
      for (const symbol of symbolsByAddress.get(address) ?? []) {
        reworded = reworded.replace(symbol + tail, address + id);
      }
    }
    return reworded;
  }
  return {
    ...report,
    gaps: report.gaps.map(reword),
    findings: report.findings?.map((finding) => ({ ...finding, message: reword(finding.message) })),
    transactions: report.transactions?.map(({ transfers, ...transaction }) => ({
      ...transaction,
      transfers: transfers.map((transfer) => ({ ...transfer, answer: reword(transfer.answer) })),
    })),
  };
}
