import { parseBlock } from '../input/amount';
import { EXIT, InputError } from '../model/errors';
import type { scan } from '../operations/scan';
import { scanNetworks } from '../operations/scan-networks';
import { withFlagsInAnswers } from '../report/next-command';
import { openToAnyoneWarnings } from '../report/open-to-anyone';
import { scanTable } from '../report/text/scan-table';
import type { CommandContext } from './shared/context';
import { formatOf, printDocument } from './shared/documents';
import {
  connectionWords,
  explorerWord,
  filterOptions,
  flagWords,
  historyOptions,
  signerSource,
} from './shared/flags';
import type { Command } from './shared/run-command';
import type { ScanFlags } from './shared/scan-flags';

/** The flags that a rescue needs too, to act on the same chain and on no more than was shown. */
function flagsToRepeat(flags: ScanFlags): string[][] {
  const scanFlags = flagWords({
    '--token': flags.token,
    '--token-list': flags.tokenList,
    '--from-block': flags.fromBlock,
    '--abi': flags.abi,
    '--ignore': flags.ignore,
    '--min-usd': flags.minUsd,
    '--overrides': flags.overrides,
    '--from': flags.from,
    '--max-calls': flags.maxCalls,
    '--rpc-timeout': flags.rpcTimeout,
  });
  if (flags.knownOnly) scanFlags.push(['--known-only']);
  return [...connectionWords(flags), ...scanFlags];
}

async function run(
  operation: typeof scan,
  context: CommandContext,
  [addresses]: [string[]],
  flags: ScanFlags,
): Promise<number> {
  const { client, terminal } = context;
  const format = formatOf(context, flags);
  const hasAddresses = addresses.length > 0 || flags.addressList !== undefined;
  const isOfConfig = !hasAddresses && !flags.tx && flags.sender === undefined;
  if (flags.quick && flags.by === 'sender') {
    throw new InputError('a quick scan finds no senders', {
      next: 'Leave out --quick or --by sender.',
    });
  }
  const isOnlyAboutTransfers = flags.sender !== undefined || (!hasAddresses && Boolean(flags.tx));
  const answersOnly = isOnlyAboutTransfers && format === 'table';
  const block = parseBlock(flags.block, '--block');
  const request = {
    ...historyOptions(flags),
    ...filterOptions(flags),
    addressListFiles: flags.addressList,
    tokens: flags.token,
    transactions: flags.tx,
    sender: flags.sender,
    onlyTheirAssets: answersOnly,
    block,
    quick: flags.quick,
    overridesFile: flags.overrides,
    from: flags.from,
    home: flags.home,
    homeExplorer: flags.homeExplorer,
    signer: signerSource(context),
  };
  const scanned = await (isOfConfig
    ? scanNetworks(operation, client, request)
    : operation(client, addresses, request));
  const repeated = flagsToRepeat(flags);
  const report = withFlagsInAnswers(scanned, repeated);
  const shown = {
    narrowed: Boolean(flags.token),
    answersOnly,
    all: flags.all === true,
    repeated: [...repeated, ...flagWords({ '--network': report.transactions?.[0]?.network })],
    isOfConfig,
    connection: [
      ...connectionWords(flags),
      ...flagWords({ '--home-explorer': explorerWord(flags.homeExplorer) }),
    ],
    isPast: block !== undefined,
  };
  if (format === 'table') terminal.print(scanTable(report, terminal.out, shown));
  else await printDocument(context, format, report, flags);
  for (const warning of openToAnyoneWarnings(report)) terminal.warn(warning);
  return report.complete ? EXIT.done : EXIT.gaps;
}

/** The command, with `scan` behind it or only its quick part. */
export const scanCommand = (operation: typeof scan): Command => ({
  run: (...given) => run(operation, ...given),
});
