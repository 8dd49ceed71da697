import { shorten, toAddress } from '../address';
import type { AuditReport, ScanReport } from '../reports/report';
import { groupBy } from '../utils/collections';

/** How `assetName` ends: an NFT's id, and the address in brackets. */
const AFTER_SYMBOL = /( #\d+)? \((0x[0-9a-fA-F]{40}|0x[0-9a-fA-F]{4}…[0-9a-fA-F]{4})\)/g;

/**
 * Gaps, answers and findings are worded before anything is known to be spam. Here spam in them goes
 * by its address.
 */
export function withoutSpamSymbols<
  Report extends Pick<ScanReport, 'contracts' | 'gaps'> & Partial<AuditReport>,
>(report: Report): Report {
  const spam = report.contracts.flatMap(({ holdings }) =>
    holdings.flatMap(({ spam, token, symbol }) =>
      spam && token && symbol
        ? [token, shorten(toAddress(token))].map((written) => ({ written, symbol }))
        : [],
    ),
  );
  const byAddress = groupBy(spam, ({ written }) => written);
  function reword(text: string): string {
    let reworded = text;
    for (const [tail, id = '', address = ''] of text.matchAll(AFTER_SYMBOL))
      for (const { symbol } of byAddress.get(address) ?? [])
        reworded = reworded.replace(symbol + tail, address + id);
    return reworded;
  }
  return {
    ...report,
    gaps: report.gaps.map(reword),
    findings: report.findings?.map((finding) => ({ ...finding, message: reword(finding.message) })),
    transactions: report.transactions?.map(({ transfers, ...rest }) => ({
      ...rest,
      transfers: transfers.map((transfer) => ({ ...transfer, answer: reword(transfer.answer) })),
    })),
  };
}
