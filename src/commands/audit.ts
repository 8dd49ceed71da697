import { auditChain, auditReport, type NetworkAudit } from '../audit/audit';
import type { Rules } from '../audit/compare';
import { isInShard, parseShard, type Shard } from '../audit/shard';
import { findingLine, Webhook, type WebhookFormat } from '../audit/webhook';
import { wellKnownTokens } from '../holdings/well-known-tokens';
import { parseThreshold } from '../input/amount';
import { type Address, toAddress, ZERO } from '../model/address';
import { unique } from '../model/collections';
import { EXIT, InputError, StuckFundsError } from '../model/errors';
import type { AuditReport } from '../model/report';
import { count, plainText } from '../model/text';
import { metricsText } from '../report/metrics';
import { gapLines } from '../report/scan-table';
import { paragraph } from '../report/style';
import { writeAtomically } from '../store/files';
import { type Context, optionalCount } from './shared/context';
import { checkFormat, type FormatOptions, printDocument } from './shared/documents';
import { examineOptions, knownToScan, listedAddresses, type ScanningOptions } from './shared/scanning';

interface Options extends ScanningOptions, FormatOptions {
  addressList?: string[];
  accept?: boolean;
  webhook?: string;
  webhookFormat?: WebhookFormat;
  metrics?: string;
  shard?: string;
  ignore?: string[];
  threshold?: string[];
  knownOnly?: boolean;
  includeUnclear?: boolean;
}

interface Job {
  typed: string[];
  options: Options;
  shard: Shard | undefined;
  webhook: Webhook | undefined;
}

async function rulesFor(context: Context, options: Options, known: Address[]): Promise<Rules> {
  const { ignore = [], thresholds: configured = {} } = context.network ?? {};
  const thresholds: Rules['thresholds'] = new Map(
    Object.entries(configured).map(([token, amount]) => [toAddress(token), parseThreshold(amount, 'thresholds')]),
  );
  for (const text of options.threshold ?? []) {
    const split = text.lastIndexOf('=');
    const [token = 'default' as const] = await context.tokens(
      split === -1 ? [] : [text.slice(0, split)],
      '--threshold',
    );
    thresholds.set(token, parseThreshold(text.slice(split + 1), '--threshold'));
  }
  const ignored = new Set([...ignore.map(toAddress), ...(await context.tokens(options.ignore, '--ignore'))]);
  const watched = new Set([ZERO, ...known, ...thresholds.keys()]);
  return {
    thresholds,
    includeUnclear: options.includeUnclear === true,
    ignores: (token) => ignored.has(token) || (options.knownOnly === true && !watched.has(token)),
  };
}

async function auditNetwork(context: Context, { typed, options, shard, webhook }: Job): Promise<NetworkAudit> {
  const { network, stateDir } = context;
  const given = await context.addresses(typed, 'the address');
  const chain = await context.chain();
  given.push(...(await listedAddresses(context, chain, options.addressList, 'address list')));
  const names = new Map(
    Object.entries(network?.contracts ?? {}).map(([name, { address }]) => [toAddress(address), name]),
  );
  const fromBlock = optionalCount(options.fromBlock, '--from-block');
  const targets = unique(given.length > 0 ? given : names.keys())
    .filter((address) => !shard || isInShard(address, shard))
    .map((address) => context.target(address, fromBlock));
  const scanning = await examineOptions(context, chain, options, await knownToScan(context, chain, {}));
  const rules = await rulesFor(context, options, [...(scanning.tokens ?? []), ...wellKnownTokens(chain.id)]);
  return auditChain(chain, targets, {
    ...rules,
    stateDir,
    network: network?.name ?? null,
    names,
    scanning,
    shard,
    webhook,
    accept: options.accept,
  });
}

/** With no address, every network of the config that has contracts, each at its own URL. */
function networksFor(context: Context, { typed, options }: Job): Context[] {
  if (typed.length > 0 || options.addressList) return [context];
  const all = Object.values(context.config.networks);
  const chosen = (context.options.network === undefined ? all : [context.network]).flatMap((network) =>
    network && Object.keys(network.contracts).length > 0 ? [network] : [],
  );
  if (chosen.length === 0)
    throw new InputError('there is nothing to audit', {
      next: 'Give addresses, or list contracts under a network in the config.',
    });
  if (all.length === 1 || context.options.network !== undefined) return [context];
  if (context.options.rpcUrl)
    throw new InputError('--rpc-url cannot serve several networks', { next: 'Choose one with --network.' });
  return chosen.map((network) => context.on(network));
}

/** A network that fails is a gap in the report, and stops no other. */
function asGap({ network }: Context, error: unknown, alone: boolean): NetworkAudit {
  if (!(error instanceof StuckFundsError) || (alone && error instanceof InputError)) throw error;
  const gap = plainText(
    [`It was not audited: ${error.message}.`, error.why, error.next].filter(Boolean).join(' '),
    1000,
  );
  return {
    network: { name: network?.name ?? null, chainId: network?.chainId ?? null, block: null, complete: false },
    contracts: [],
    findings: [],
    gaps: [gap],
  };
}

function printFindings({ terminal }: Context, { findings, gaps, accepted, contracts }: AuditReport): void {
  const closing = accepted
    ? `Accepted ${count(findings.length, 'finding')} in ${count(contracts.length, 'contract')} as the baseline.`
    : findings.length > 0 &&
      'See the details with stuck-funds scan. To accept all this as the baseline, run the audit with --accept.';
  const sections = [
    findings.map((finding) => paragraph(findingLine(finding), 0, terminal.out)),
    closing ? [closing] : [],
    gapLines(gaps, terminal.out),
  ];
  const text = sections.flatMap((lines) => (lines.length > 0 ? [lines.join('\n')] : [])).join('\n\n');
  if (text) terminal.print(text);
}

export async function run(context: Context, [typed]: [string[]], options: Options): Promise<number> {
  const { terminal, env } = context;
  terminal.quiet = true;
  checkFormat(context, options);
  const url = options.webhook ?? (env.STUCK_FUNDS_WEBHOOK || undefined);
  const job: Job = {
    typed,
    options,
    shard: options.shard === undefined ? undefined : parseShard(options.shard),
    webhook: url === undefined ? undefined : new Webhook(url, options.webhookFormat),
  };
  const networks = networksFor(context, job);
  const audits = await Promise.all(
    networks.map((network) =>
      auditNetwork(network, job).catch((error) => asGap(network, error, networks.length === 1)),
    ),
  );
  const report = auditReport(audits, options.accept === true);

  if (
    !(await printDocument(
      context,
      options,
      report,
      networks.filter((_, at) => audits[at]?.network.block !== null),
    ))
  )
    printFindings(context, report);
  if (job.webhook?.failure)
    terminal.warn(
      `The webhook did not take a finding (${job.webhook.failure}). What is undelivered is sent again on the next run.`,
    );
  if (options.metrics !== undefined)
    writeAtomically(
      options.metrics,
      metricsText(report, job.shard && `${job.shard.index}/${job.shard.of}`, Date.now()),
    );
  if (report.findings.length > 0 && !report.accepted) return EXIT.findings;
  return report.complete ? EXIT.done : EXIT.gaps;
}
