import { optionalCount } from '../input/amount';
import { EXIT, InputError } from '../model/errors';
import type { scan } from '../operations/scan';
import { openToAnyoneWarnings, scanTable } from '../report/scan-table';
import type { CommandContext } from './shared/context';
import { type FormatFlags, formatOf, printDocument } from './shared/documents';
import { type FilterFlags, filterOptions, historyOptions, type ScanningFlags, signerSource } from './shared/flags';
import type { Command } from './shared/run-command';

interface Flags extends ScanningFlags, FilterFlags, FormatFlags {
  addressList?: string[];
  token?: string[];
  tx?: string[];
  block?: string;
  quick?: boolean;
  overrides?: string;
  from?: string;
}

async function run(
  operation: typeof scan,
  context: CommandContext,
  [addresses]: [string[]],
  flags: Flags,
): Promise<number> {
  const { client, terminal } = context;
  const format = formatOf(context, flags);
  const hasAddresses = addresses.length > 0 || flags.addressList !== undefined;
  if (!hasAddresses && !flags.tx)
    throw new InputError('there is nothing to scan', { next: 'Give an address, or --tx <hash>.' });
  const answersOnly = !hasAddresses && format === 'table';
  const report = await operation(client, addresses, {
    ...historyOptions(flags),
    ...filterOptions(flags),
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

/** The command, with `scan` behind it or only its quick part. */
export const scanCommand = (operation: typeof scan): Command => ({ run: (...given) => run(operation, ...given) });
