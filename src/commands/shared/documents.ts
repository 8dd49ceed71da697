import { InputError } from '../../model/errors';
import type { AuditReport, ScanReport } from '../../model/report';
import { htmlReport } from '../../operations/html-report';
import { csvText } from '../../report/csv';
import type { CommandContext } from './context';

export interface FormatFlags {
  format?: string;
}

export function formatOf({ json }: CommandContext, { format }: FormatFlags): string {
  if (json && format !== undefined && format !== 'json')
    throw new InputError(`--json and --format ${format} contradict each other`, { next: 'Give one.' });
  return json ? 'json' : (format ?? 'table');
}

/** Prints a report as JSON, CSV or HTML. */
export async function printDocument(
  { client, terminal }: CommandContext,
  format: string,
  report: ScanReport & Partial<AuditReport>,
): Promise<void> {
  const blockOf = (chain: number): number =>
    report.networks?.find(({ chainId }) => chainId === chain)?.block ?? report.block;
  if (format === 'json') terminal.json(report);
  else terminal.print(format === 'csv' ? csvText(report, blockOf) : await htmlReport(client, report));
}
