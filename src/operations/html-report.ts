import { roughBlockTimes } from '../chain/block-times';
import { explorerSiteOf } from '../model/chains';
import type { AuditReport, ScanReport } from '../model/reports/report';
import { isPresent } from '../model/utils/collections';
import { htmlPage } from '../report/html/page';
import { stuckTransfers } from '../report/totals';
import { contextOf } from './shared/context';
import type { Client } from './types';

export interface HtmlOptions {
  /** Show spam, by its address, and every holding, sender and reason. */
  all?: boolean | undefined;
}

/**
 * One page for a scan or an audit that this client made. The dates of its transfers are read from
 * the chain.
 */
export async function htmlReport(
  client: Client,
  report: ScanReport & Partial<AuditReport>,
  { all = false }: HtmlOptions = {},
): Promise<string> {
  const networks = contextOf(client).reached.map(async (context) => {
    const chain = await context.chain();
    const contracts = report.contracts.filter(
      ({ chainId = report.chainId }) => chainId === chain.id,
    );
    const transfers = stuckTransfers(contracts.flatMap(({ holdings }) => holdings));
    const scannedAt = (report.networks ?? []).filter(({ chainId }) => chainId === chain.id);
    const blocks = [...transfers, ...scannedAt].map(({ block }) => block).filter(isPresent);
    const explorer = context.network?.explorer ?? explorerSiteOf(chain.id);
    return [chain.id, { times: await roughBlockTimes(chain, blocks), explorer }] as const;
  });
  const byChain = new Map(await Promise.all(networks));
  return htmlPage(report, {
    all,
    explorerOf: (id) => byChain.get(id)?.explorer,
    timeOf: (id, block) => byChain.get(id)?.times.get(block),
  });
}
