import { EXIT, InputError, StuckFundsError } from '../model/errors';
import { type VerifyOptions, verify, verifyHtml } from '../operations/verify';
import { verifyText } from '../report/text/verify-text';
import { verifyResultOf } from '../report/verify-words';
import type { CommandContext } from './shared/context';
import { type FormatFlags, formatOf } from './shared/documents';
import { type CommonFlags, historyOptions, type ScanningFlags } from './shared/flags';

interface Flags extends CommonFlags, ScanningFlags, FormatFlags {
  overrides?: string;
  fee?: string;
  feeTo?: string;
  includeUnclear?: boolean;
  shareShortfall?: boolean;
  tx?: string[];
  tree?: string;
  contract?: string;
  from?: string;
  safeService?: string;
}

const EXIT_CODES = { passes: EXIT.done, findings: EXIT.findings, incomplete: EXIT.gaps };

function feeOf({ fee, feeTo }: Flags): VerifyOptions['fee'] {
  if (fee === undefined && feeTo === undefined) return undefined;
  if (fee !== undefined && feeTo !== undefined) return { percent: fee, to: feeTo };
  throw new InputError('a fee needs --fee and --fee-to together', {
    next: 'For example: --fee 10 --fee-to 0x7099…79C8',
  });
}

class NotRead extends StuckFundsError {
  override readonly exitCode: number = EXIT.gaps;
}

/** `verify` sends nothing, so whatever fails is something that could not be read. */
function asNotRead(error: unknown): never {
  if (!(error instanceof StuckFundsError) || error.exitCode !== EXIT.failed) throw error;
  throw new NotRead(error.message, { why: error.why, next: error.next });
}

export async function run(
  context: CommandContext,
  [subject]: [string],
  flags: Flags,
): Promise<number> {
  const { client, terminal } = context;
  const { includeUnclear, shareShortfall, contract, from, safeService } = flags;
  const format = formatOf(context, flags);
  const report = await verify(client, subject, {
    ...historyOptions(flags),
    overridesFile: flags.overrides,
    fee: feeOf(flags),
    transactions: flags.tx,
    treeFile: flags.tree,
    includeUnclear,
    shareShortfall,
    contract,
    from,
    safeService,
  }).catch(asNotRead);
  if (format === 'json') terminal.json(report);
  else if (format === 'html') terminal.print(verifyHtml(client, report));
  else terminal.print(verifyText(report, terminal.out));
  return EXIT_CODES[verifyResultOf(report)];
}
