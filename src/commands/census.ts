// `scan --everywhere`.

import { parseBlock } from '../input/amount';
import { EXIT, InputError } from '../model/errors';
import { scanEverywhere } from '../operations/census';
import { censusNotes } from '../report/census-words';
import { openToAnyoneWarnings } from '../report/open-to-anyone';
import { censusTable } from '../report/text/census-table';
import type { CommandContext } from './shared/context';
import { formatOf, printDocument } from './shared/documents';
import { connectionWords, flagWords, historyOptions, signerSource } from './shared/flags';
import type { ScanFlags } from './shared/scan-flags';

function refuseOtherSubjects(addresses: string[], flags: ScanFlags): void {
  if (addresses.length > 0) {
    throw new InputError('--everywhere finds the contracts itself, so it takes no address', {
      next: 'Give the token as --token <token>. To scan only some contracts, leave out --everywhere.',
    });
  }
  const { tx, sender, overrides, ignore, knownOnly, minUsd } = flags;
  const unusable = {
    '--tx': tx,
    '--sender': sender,
    '--overrides': overrides,
    '--ignore': ignore,
    '--known-only': knownOnly,
    '--min-usd': minUsd,
  };
  const [flag] = Object.entries(unusable).find(([, value]) => value !== undefined) ?? [];
  if (flag) {
    throw new InputError(`${flag} does not go with --everywhere`, {
      next: 'Leave out one of them.',
    });
  }
}

function onlyToken({ token: tokens = [] }: ScanFlags): string {
  const [token] = tokens;
  if (token === undefined) {
    throw new InputError('--everywhere needs a token', {
      next: 'Add --token <token>, by its address or known symbol.',
    });
  }
  if (tokens.length > 1) {
    throw new InputError(`a census is of one token, and --token has ${tokens.length} values`, {
      next: 'Run it once for each token. It takes no contracts: it finds those itself.',
    });
  }
  return token;
}

export async function run(
  context: CommandContext,
  [addresses]: [string[]],
  flags: ScanFlags,
): Promise<number> {
  const { client, terminal } = context;
  const format = formatOf(context, flags);
  refuseOtherSubjects(addresses, flags);
  const report = await scanEverywhere(client, onlyToken(flags), {
    ...historyOptions(flags),
    addressListFiles: flags.addressList,
    block: parseBlock(flags.block, '--block'),
    from: flags.from,
    signer: signerSource(context),
  });
  if (format === 'table') {
    const { block, fromBlock, abi, from } = flags;
    const scanFlags = flagWords({
      '--block': block,
      '--from-block': fromBlock,
      '--abi': abi,
      '--from': from,
    });
    const repeated = [...connectionWords(flags), ...scanFlags];
    terminal.print(censusTable(report, terminal.out, { all: flags.all === true, repeated }));
  } else {
    await printDocument(context, format, report, flags);
  }
  // A CSV has rows only for contracts.
  if (format === 'csv') for (const note of censusNotes(report)) terminal.note(note);
  for (const warning of openToAnyoneWarnings(report)) terminal.warn(warning);
  return report.complete ? EXIT.done : EXIT.gaps;
}
