import { blockTimes } from '../chain/block-times';
import { explorerOf } from '../input/chain-hints';
import type { AuditReport, ScanReport } from '../model/report';
import { htmlPage } from '../report/html-page';
import { contextOf } from './shared/context';
import type { Client } from './types';

/** One page for a scan or an audit that this client made. The dates of its transfers are read from the chain. */
export async function htmlReport(client: Client, report: ScanReport & Partial<AuditReport>): Promise<string> {
  const networks = contextOf(client).reached.map(async (context) => {
    const chain = await context.chain();
    const blocks = report.contracts
      .filter(({ chainId = chain.id }) => chainId === chain.id)
      .flatMap(({ holdings }) => holdings)
      .flatMap(({ senders = [] }) => senders.flatMap((sender) => sender.blocks));
    const explorer = context.network?.explorer ?? explorerOf(chain.id);
    return [chain.id, { times: await blockTimes(chain, blocks), explorer }] as const;
  });
  const byChain = new Map(await Promise.all(networks));
  return htmlPage(report, {
    explorerOf: (id) => byChain.get(id)?.explorer,
    timeOf: (id, block) => byChain.get(id)?.times.get(block),
  });
}
