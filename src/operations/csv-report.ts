import { blockTimes } from '../chain/block-times';
import type { AuditReport, ScanReport } from '../model/reports/report';
import { holdingsCsv, transfersCsv } from '../report/csv';
import { openTransfers } from '../report/totals';
import { contextOf } from './shared/context';
import type { Client } from './types';

export interface CsvOptions {
  /**
   * `sender`: a row for each transfer that is still to be refunded, with its date from the chain.
   * Default: `holding`.
   */
  by?: 'holding' | 'sender' | undefined;
}

/** The CSV of a scan or an audit that this client made. */
export async function csvReport(
  client: Client,
  report: ScanReport & Partial<AuditReport>,
  { by }: CsvOptions = {},
): Promise<string> {
  if (by !== 'sender') return holdingsCsv(report);
  const networks = contextOf(client).reached.map(async (context) => {
    const chain = await context.chain();
    const contracts = report.contracts.filter(
      ({ chainId = report.chainId }) => chainId === chain.id,
    );
    const transfers = openTransfers(contracts.flatMap(({ holdings }) => holdings));
    const blocks = transfers.map(({ block }) => block);
    return [chain.id, await blockTimes(chain, blocks)] as const;
  });
  const times = new Map(await Promise.all(networks));
  return transfersCsv(report, (id, block) => times.get(id)?.get(block));
}
