import { optionalCount } from '../input/amount';
import { EXIT, InputError } from '../model/errors';
import { scan } from '../operations/scan';
import { openToAnyoneWarnings, scanTable } from '../report/scan-table';
import type { CommandContext } from './shared/context';
import { type FormatFlags, formatOf, printDocument } from './shared/documents';
import { historyOptions, type ScanningFlags, signerSource } from './shared/flags';

interface Flags extends ScanningFlags, FormatFlags {
  addressList?: string[];
  token?: string[];
  tx?: string[];
  block?: string;
  quick?: boolean;
  overrides?: string;
  from?: string;
}

export async function run(context: CommandContext, [addresses]: [string[]], flags: Flags): Promise<number> {
  const { client, terminal } = context;
  const format = formatOf(context, flags);
  const hasAddresses = addresses.length > 0 || flags.addressList !== undefined;
  if (!hasAddresses && !flags.tx)
    throw new InputError('there is nothing to scan', { next: 'Give an address, or --tx <hash>.' });
  const answersOnly = !hasAddresses && format === 'table';
  const report = await scan(client, addresses, {
    ...historyOptions(flags),
    addressListFiles: flags.addressList,
    tokens: flags.token,
    transactions: flags.tx,
    onlyTheirAssets: answersOnly,
    block: optionalCount(flags.block, '--block'),
    quick: flags.quick,
    overridesFile: flags.overrides,
    from: flags.from,
    signer: signerSource(context),
  });
  if (format === 'table')
    terminal.print(scanTable(report, terminal.out, { narrowed: Boolean(flags.token), answersOnly }));
  else await printDocument(context, format, report);
  for (const warning of openToAnyoneWarnings(report)) terminal.warn(warning);
  return report.complete ? EXIT.done : EXIT.gaps;
}
