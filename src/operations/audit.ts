import { auditChain, auditReport, type NetworkAudit } from '../audit/audit';
import type { Rules } from '../audit/compare';
import { deliverGaps } from '../audit/deliver-gaps';
import { isInShard, parseShard, type Shard } from '../audit/shard';
import { Webhook } from '../audit/webhook';
import type { ForeignContract } from '../audit/wrong-chain';
import type { Chain } from '../chain/chain';
import { parseThreshold } from '../input/amount';
import { type Address, toAddress, ZERO } from '../model/address';
import { InputError, StuckFundsError } from '../model/errors';
import type { AuditReport } from '../model/reports/report';
import { withoutSpamSymbols } from '../model/tokens/spam-symbols';
import { unique, uniqueBy } from '../model/utils/collections';
import { metricsText } from '../report/metrics';
import { writeAtomically } from '../store/files';
import { type Context, contextOf } from './shared/context';
import { ignoredBy, minUsdOf } from './shared/filters';
import { knownToScan } from './shared/known-to-scan';
import { failureAsGap, networksWithContracts } from './shared/networks';
import { listedAddresses, scanOptionsOf } from './shared/scanning';
import type { Client, FilterOptions, HistoryOptions, SignerSource, Token } from './types';

export interface AuditOptions extends HistoryOptions, FilterOptions {
  /**
   * Audit only these assets, even if they look like spam. Changes of code and control are still
   * reported.
   */
  tokens?: Token[];
  /** Files of more addresses to audit. */
  addressListFiles?: string[];
  /** Take what is there now as the baseline. */
  accept?: boolean;
  /** A URL to post findings and gaps to, once. */
  webhook?: string;
  webhookFormat?: 'json' | 'slack' | 'discord';
  /** `2/8` is the second eighth of the contracts. */
  shard?: string;
  /** Report only amounts above these, in whole tokens. One with no token is for all others. */
  thresholds?: { token?: Token; amount: string }[];
  includeSpam?: boolean;
  includeUnclear?: boolean;
  /** Whoever it would sign as is tried as the caller. Nothing is unlocked. */
  signer?: SignerSource;
}

interface Job {
  addresses: string[];
  options: AuditOptions;
  shard: Shard | undefined;
  webhook: Webhook | undefined;
}

async function rulesFor(
  context: Context,
  chain: Chain,
  options: AuditOptions,
  listedTokens: Address[],
  named: Address[],
): Promise<Rules> {
  const { ignore = [], thresholds: configured = {} } = context.network ?? {};
  const thresholds: Rules['thresholds'] = new Map(
    Object.entries(configured).map(([token, amount]) => [
      toAddress(token),
      parseThreshold(amount, 'thresholds'),
    ]),
  );
  for (const { token, amount } of options.thresholds ?? []) {
    const key = token === undefined ? 'default' : await context.token(token, '--threshold');
    thresholds.set(key, parseThreshold(amount, '--threshold'));
  }
  const tokensWithThresholds = [...thresholds.keys()].filter(
    (token): token is Address => token !== 'default',
  );
  const watched = [...listedTokens, ...tokensWithThresholds];
  const minUsd = minUsdOf(chain, options);
  const ignores = await ignoredBy(context, chain, options, watched, ignore.map(toAddress));
  const rules = {
    thresholds,
    includeUnclear: options.includeUnclear === true,
    includeSpam: options.includeSpam === true,
  };
  if (named.length === 0) return { ...rules, minUsd, ignores };
  // Tokens that are asked for by name are audited whatever they are worth, and no others are.
  return { ...rules, minUsd: undefined, ignores: (token) => !named.includes(token) };
}

/** The contracts that the config has on other networks, and not on this one. */
function foreignContracts({ config, network, contracts }: Context): ForeignContract[] {
  if (!network) return [];
  const listedHere = new Set(contracts);
  const listed = Object.values(config.networks).flatMap((home) =>
    Object.entries(home.contracts).map(([name, { address }]) => ({
      address: toAddress(address),
      name,
      home: home.name,
    })),
  );
  return uniqueBy(listed, ({ address }) => address).filter(
    ({ address }) => !listedHere.has(address),
  );
}

const isOfConfig = ({ addresses, options }: Pick<Job, 'addresses' | 'options'>): boolean =>
  addresses.length === 0 && !options.addressListFiles;

async function auditNetwork(
  context: Context,
  { addresses, options, shard, webhook }: Job,
): Promise<NetworkAudit> {
  const { network, stateDir } = context;
  const given = await context.addresses(addresses, 'the address');
  const chain = await context.chain();
  given.push(...(await listedAddresses(context, chain, options.addressListFiles, 'address list')));
  const names = new Map(
    Object.entries(network?.contracts ?? {}).map(([name, { address }]) => [
      toAddress(address),
      name,
    ]),
  );
  const isCovered = (address: Address): boolean => !shard || isInShard(address, shard);
  const foreign = isOfConfig({ addresses, options }) ? foreignContracts(context) : [];
  const targets = unique(given.length > 0 ? given : names.keys())
    .filter(isCovered)
    .map((address) => context.target(address, options.fromBlock));
  const knownFacts = await knownToScan(context, chain, { signer: options.signer });
  const scanning = await scanOptionsOf(context, chain, options, knownFacts);
  const named = await context.tokens(options.tokens);
  const tokens = [...(scanning.tokens ?? []), ...named.filter((token) => token !== ZERO)];
  const rules = await rulesFor(context, chain, options, tokens, named);
  return auditChain(chain, targets, {
    ...rules,
    stateDir,
    network: network?.name ?? null,
    names,
    foreign: foreign.filter(({ address }) => isCovered(address)),
    scanning: { ...scanning, tokens },
    shard,
    webhook,
    accept: options.accept,
  });
}

/**
 * With no address, every network of the config, each at its own URL. A network with no contracts
 * may still hold funds at another network's addresses.
 */
function networksFor(context: Context, job: Job): Context[] {
  if (!isOfConfig(job)) return [context];
  const next = 'Give addresses, or list contracts under a network in the config.';
  const hasWork = (network: Context): boolean =>
    network.contracts.length > 0 || foreignContracts(network).length > 0;
  return networksWithContracts(
    context,
    new InputError('there is nothing to audit', { next }),
    hasWork,
  );
}

/** A network that fails is a gap in the report, and stops no other. */
function asGap({ network }: Context, error: unknown, isOnlyNetwork: boolean): NetworkAudit {
  if (!(error instanceof StuckFundsError)) throw error;
  if (isOnlyNetwork && error instanceof InputError) throw error;
  return {
    network: {
      name: network?.name ?? null,
      chainId: network?.chainId ?? null,
      block: null,
      complete: false,
    },
    contracts: [],
    findings: [],
    gaps: [failureAsGap('It was not audited', error)],
  };
}

async function sendGaps(
  context: Context,
  { addresses, options, webhook }: Job,
  audited: NetworkAudit,
): Promise<void> {
  if (!webhook || options.accept) return;
  const { stateDir, observer, network, env } = context;
  // With no config, and an endpoint that is down, only its URL tells one chain from another.
  const chain = network?.name ?? context.options.rpcUrl ?? env.ETH_RPC_URL;
  const scope = [
    chain,
    addresses.toSorted(),
    options.addressListFiles,
    options.shard,
    options.tokens,
  ];
  const { gaps } = withoutSpamSymbols({ contracts: audited.contracts, gaps: audited.gaps });
  await deliverGaps({ ...audited, gaps }, { webhook, stateDir, observer, scope });
}

/**
 * What is new since the accepted baseline. With no address, it audits every contract in the config.
 */
export async function audit(
  client: Client,
  addresses: string | string[] = [],
  options: AuditOptions = {},
): Promise<AuditReport> {
  const context = contextOf(client);
  const { shard, webhook, webhookFormat } = options;
  const job: Job = {
    addresses: [addresses].flat(),
    options,
    shard: shard === undefined ? undefined : parseShard(shard),
    webhook: webhook === undefined ? undefined : new Webhook(webhook, webhookFormat),
  };
  const networks = networksFor(context, job);
  const audits = await Promise.all(
    networks.map(async (network) => {
      const audited = await auditNetwork(network, job).catch((error) =>
        asGap(network, error, networks.length === 1),
      );
      await sendGaps(network, job, audited);
      return audited;
    }),
  );
  if (job.webhook?.failure) {
    context.observer.warn(
      `The webhook did not take a message (${job.webhook.failure}). What is undelivered is sent again on the next run.`,
    );
  }
  return auditReport(audits, options.accept === true);
}

/** Writes an audit's Prometheus text file, so that a collector never reads half of it. */
export function writeMetrics(
  path: string,
  report: AuditReport,
  { shard }: Pick<AuditOptions, 'shard'> = {},
): void {
  const share = shard === undefined ? undefined : parseShard(shard);
  writeAtomically(path, metricsText(report, share && `${share.index}/${share.of}`, Date.now()));
}
