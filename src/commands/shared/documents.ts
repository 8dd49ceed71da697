import { blockTimes } from '../../chain/block-times';
import { explorerOf } from '../../input/chain-hints';
import { InputError } from '../../model/errors';
import type { AuditReport, ScanReport } from '../../model/report';
import { csvText } from '../../report/csv';
import { pageText } from '../../report/page';
import type { Context } from './context';

export interface FormatOptions {
  format?: string;
}

export function checkFormat({ options }: Context, { format }: FormatOptions): void {
  if (options.json && format !== undefined && format !== 'json')
    throw new InputError(`--json and --format ${format} contradict each other`, { next: 'Give one.' });
}

/** Prints a report as JSON, CSV or HTML, and returns false if a table is wanted instead. `reached` are its networks. */
export async function printDocument(
  context: Context,
  { format }: FormatOptions,
  report: ScanReport & Partial<AuditReport>,
  reached: Context[],
): Promise<boolean> {
  const { terminal, options } = context;
  if (options.json) terminal.json(report);
  else if (format === 'csv')
    terminal.print(
      csvText(report, (chain) => report.networks?.find(({ chainId }) => chainId === chain)?.block ?? report.block),
    );
  else if (format === 'html') {
    const networks = await Promise.all(
      reached.map(async (network) => {
        const chain = await network.chain();
        const holdings = report.contracts
          .filter(({ chainId = chain.id }) => chainId === chain.id)
          .flatMap((contract) => contract.holdings);
        const times = await blockTimes(
          chain,
          holdings.flatMap(({ senders = [] }) => senders.flatMap(({ blocks }) => blocks)),
        );
        return [chain.id, { times, explorer: network.network?.explorer ?? explorerOf(chain.id) }] as const;
      }),
    );
    const byChain = new Map(networks);
    terminal.print(
      pageText(report, {
        explorerOf: (id) => byChain.get(id)?.explorer,
        timeOf: (id, block) => byChain.get(id)?.times.get(block),
      }),
    );
  } else return false;
  return true;
}
