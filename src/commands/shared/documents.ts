import { InputError } from '../../model/errors';
import type { AuditReport, ScanReport } from '../../model/reports/report';
import { withoutSpamSymbols } from '../../model/tokens/spam-symbols';
import { type CsvOptions, csvReport } from '../../operations/csv-report';
import { type HtmlOptions, htmlReport } from '../../operations/html-report';
import type { CommandContext } from './context';

export interface FormatFlags extends CsvOptions, HtmlOptions {
  format?: string;
}

export function formatOf({ json }: CommandContext, { format, by }: FormatFlags): string {
  if (json && format !== undefined && format !== 'json') {
    throw new InputError(`--json and --format ${format} contradict each other`, {
      next: 'Give one.',
    });
  }
  if (by !== undefined && format !== 'csv') {
    throw new InputError('--by is only for CSV', { next: 'Add --format csv, or leave --by out.' });
  }
  return json ? 'json' : (format ?? 'table');
}

/** Prints a report as JSON, CSV or HTML. */
export async function printDocument(
  { client, terminal }: CommandContext,
  format: string,
  report: ScanReport & Partial<AuditReport>,
  { by, all }: FormatFlags,
): Promise<void> {
  if (format === 'json') terminal.json(report);
  else if (format === 'csv') terminal.print(await csvReport(client, report, { by }));
  else terminal.print(await htmlReport(client, report, { all }));
  // A list of transfers has no row for a gap, since it is read back as overrides.
  if (by === 'sender') {
    for (const gap of withoutSpamSymbols(report).gaps) {
      terminal.warn(`The list is not complete. ${gap}`);
    }
  }
}
