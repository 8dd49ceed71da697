import { EXIT } from '../model/errors';
import { type AuditOptions, audit, writeMetrics } from '../operations/audit';
import { auditText } from '../report/text/audit-text';
import type { CommandContext } from './shared/context';
import { type FormatFlags, formatOf, printDocument } from './shared/documents';
import {
  type FilterFlags,
  filterOptions,
  historyOptions,
  type ScanningFlags,
  signerSource,
} from './shared/flags';

interface Flags
  extends ScanningFlags,
    FilterFlags,
    FormatFlags,
    Pick<
      AuditOptions,
      'accept' | 'webhook' | 'webhookFormat' | 'shard' | 'includeSpam' | 'includeUnclear'
    > {
  addressList?: string[];
  token?: string[];
  metrics?: string;
  threshold?: string[];
}

/** `[token=]amount` */
function splitThreshold(text: string): { token?: string; amount: string } {
  const split = text.lastIndexOf('=');
  return { token: split === -1 ? undefined : text.slice(0, split), amount: text.slice(split + 1) };
}

export async function run(
  context: CommandContext,
  [addresses]: [string[]],
  flags: Flags,
): Promise<number> {
  const { client, terminal, env } = context;
  terminal.quiet = true;
  const format = formatOf(context, flags);
  const { accept, webhookFormat, shard, includeSpam, includeUnclear } = flags;
  const report = await audit(client, addresses, {
    ...historyOptions(flags),
    ...filterOptions(flags),
    accept,
    webhookFormat,
    shard,
    includeSpam,
    includeUnclear,
    tokens: flags.token,
    addressListFiles: flags.addressList,
    webhook: flags.webhook ?? (env.STUCK_FUNDS_WEBHOOK || undefined),
    thresholds: flags.threshold?.map(splitThreshold),
    signer: signerSource(context),
  });
  if (format === 'table') {
    const text = auditText(report, terminal.out);
    if (text) terminal.print(text);
  } else {
    await printDocument(context, format, report, flags);
  }
  // An address with no code may be meant, so it is named only at --accept, and not at every run
  // from cron.
  if (accept) {
    for (const { address, chainId } of report.contracts.filter(({ noContract }) => noContract)) {
      terminal.warn(
        `${address} is not a contract on chain ${chainId}. Check the address and the network.`,
      );
    }
  }
  if (flags.metrics !== undefined) writeMetrics(flags.metrics, report, { shard });
  if (report.findings.length > 0 && !report.accepted) return EXIT.findings;
  return report.complete ? EXIT.done : EXIT.gaps;
}
