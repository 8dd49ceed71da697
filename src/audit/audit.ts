import { type Chain, pin, type Snapshot } from '../chain/chain';
import type { Target } from '../holdings/inventory';
import { type Address, checksum } from '../model/address';
import { StuckFundsError } from '../model/errors';
import type { AuditReport, ContractReport, Finding, NetworkReport } from '../model/reports/report';
import { withoutSpamSymbols } from '../model/tokens/spam-symbols';
import { unique } from '../model/utils/collections';
import { plainText } from '../model/utils/text';
import type { ContractScanOptions } from '../scan/contract-scan';
import { AuditStore, type Baseline } from '../store/audit-state';
import { compare, type Difference, nextBaseline, type Rules } from './compare';
import { withNewGetters } from './coverage';
import { deliver, nextDeliveries, type Outbox } from './deliver';
import { type Observation, observe } from './observe';
import { nextOpenFindings } from './open-findings';
import type { Shard } from './shard';
import type { Webhook } from './webhook';
import { whileLocked } from './while-locked';
import {
  compareForeign,
  type ForeignContract,
  nextForeignBaseline,
  type PricedFunds,
  readForeignFunds,
} from './wrong-chain';

export interface ChainAuditOptions extends Rules {
  stateDir: string;
  network: string | null;
  names: Map<Address, string>;
  /** The contracts of the config's other networks, whose addresses are watched here too. */
  foreign: ForeignContract[];
  scanning: ContractScanOptions;
  shard?: Shard | undefined;
  accept?: boolean | undefined;
  webhook?: Webhook | undefined;
}

export interface NetworkAudit {
  network: NetworkReport;
  contracts: ContractReport[];
  findings: Finding[];
  gaps: string[];
}

type Audited = Outbox & { findings: Finding[] };

function refuseLagging(at: Snapshot, { changedAt }: Baseline, { accept }: ChainAuditOptions): void {
  // The time tells a lagging endpoint from a development chain that was reset.
  if (!accept && changedAt && at.block < changedAt.block && at.timestamp <= changedAt.timestamp)
    throw new StuckFundsError(
      `the endpoint, at block ${at.block}, is behind an earlier audit, at block ${changedAt.block}`,
      {
        next: 'Run the audit again. If the chain was reset, run it with --accept.',
      },
    );
}

function findingsOf(
  at: Snapshot,
  address: Address,
  name: string | null,
  differences: Difference[],
  { network }: ChainAuditOptions,
): Finding[] {
  const where = { network, chainId: at.id, contract: checksum(address), name };
  return differences.map(({ subject: _subject, mark: _mark, ...difference }) => ({
    ...where,
    ...difference,
    id: `${at.id}-${difference.id}`,
  }));
}

function saveIfChanged(
  at: Snapshot,
  store: AuditStore,
  address: Address,
  stored: Baseline,
  baseline: Baseline,
): Outbox {
  const save = (): void =>
    store.writeBaseline(address, {
      ...baseline,
      changedAt: { block: at.block, timestamp: at.timestamp },
    });
  if (JSON.stringify(baseline) !== JSON.stringify(stored)) save();
  return { baseline, save };
}

/** Compares one contract with its baseline, and brings that up to date. */
function auditContract(
  at: Snapshot,
  observation: Observation,
  store: AuditStore,
  options: ChainAuditOptions,
): Audited {
  const { names, accept = false, webhook } = options;
  const { address } = observation;
  const stored = store.readBaseline(address);
  const before = withNewGetters(stored, observation);
  refuseLagging(at, before, options);
  const differences = compare(observation, before, options);
  const findings = findingsOf(at, address, names.get(address) ?? null, differences, options);
  const baseline = {
    ...nextBaseline(observation, before, options, accept ? at.block : undefined),
    standing: nextOpenFindings(observation, before, differences, options, accept),
  };
  const alerts = withoutSpamSymbols({
    contracts: [observation.report],
    gaps: [],
    findings,
  }).findings;
  Object.assign(baseline, nextDeliveries(baseline, alerts, webhook, accept));
  return { findings, ...saveIfChanged(at, store, address, stored, baseline) };
}

/**
 * Compares the address of another network's contract with its baseline, and brings that up to date.
 */
function auditForeign(
  at: Snapshot,
  contract: ForeignContract,
  held: PricedFunds[],
  store: AuditStore,
  options: ChainAuditOptions,
): Audited {
  const { network, accept = false, webhook } = options;
  const { address, name } = contract;
  const stored = store.readBaseline(address);
  refuseLagging(at, stored, options);
  const differences = compareForeign(contract, network as string, held, stored, options);
  const findings = findingsOf(at, address, name, differences, options);
  const baseline = nextForeignBaseline(stored, held, differences, options, accept);
  Object.assign(baseline, nextDeliveries(baseline, findings, webhook, accept));
  return { findings, ...saveIfChanged(at, store, address, stored, baseline) };
}

/** Compares contracts on one chain with their baselines. */
export function auditChain(
  chain: Chain,
  targets: Target[],
  options: ChainAuditOptions,
): Promise<NetworkAudit> {
  const { stateDir, network, names, foreign, shard, webhook, accept } = options;
  const shardSuffix = shard ? `-${shard.index}-of-${shard.of}` : '';
  return whileLocked(stateDir, `audit-${chain.id}${shardSuffix}`, async () => {
    const store = new AuditStore(stateDir, chain.id);
    const at = await pin(chain);
    const foreignStore = new AuditStore(stateDir, chain.id, 'baseline/wrong-chain');
    const [observations, foreignFunds] = await Promise.all([
      observe(at, targets, store, { ...options.scanning, ignores: options.ignores }),
      readForeignFunds(at, foreign, foreignStore, options.scanning.tokens, options).catch(
        (error: Error) => error,
      ),
    ]);
    const findings: Finding[] = [];
    const gaps = unique(observations.flatMap((observation) => observation.gaps));
    const noteGap = (what: string, error: unknown): void => {
      if (!(error instanceof StuckFundsError)) throw error;
      gaps.push(
        plainText(
          [`${what}: ${error.message}.`, error.why, error.next].filter(Boolean).join(' '),
          1000,
        ),
      );
    };
    // Shards read side by side, but a shard and a whole audit have contracts in common.
    await whileLocked(stateDir, `baseline-${chain.id}`, async () => {
      const outboxes: Outbox[] = [];
      function collect(address: Address, audit: () => Audited): void {
        try {
          const audited = audit();
          findings.push(...audited.findings);
          outboxes.push(audited);
        } catch (error) {
          noteGap(`${checksum(address)} was not audited`, error);
        }
      }
      for (const observation of observations)
        collect(observation.address, () => auditContract(at, observation, store, options));
      if (foreignFunds instanceof Error)
        noteGap("The addresses of other networks' contracts were not audited", foreignFunds);
      else
        for (const contract of foreign) {
          const held = foreignFunds.get(contract.address) ?? [];
          collect(contract.address, () => auditForeign(at, contract, held, foreignStore, options));
        }
      if (webhook && !accept)
        await deliver(webhook, outboxes).catch((error) =>
          noteGap('A delivery was not recorded', error),
        );
    });
    const named = (address: Address): { name?: string } =>
      names.has(address) ? { name: names.get(address) as string } : {};
    const contracts = observations.map(({ address, report }) => ({
      ...report,
      chainId: chain.id,
      ...named(address),
    }));
    return {
      network: { name: network, chainId: chain.id, block: at.block, complete: gaps.length === 0 },
      contracts,
      findings,
      gaps,
    };
  });
}

export function auditReport(audits: NetworkAudit[], accepted: boolean): AuditReport {
  const networks = audits.map(({ network }) => network);
  const first = networks.find(({ block }) => block !== null);
  const gaps = audits.flatMap((audit) => {
    const { name } = audit.network;
    return audit.gaps.map((gap) => (name ? `${name}: ${gap}` : gap));
  });
  const contracts = audits.flatMap((audit) => audit.contracts);
  const findings = audits.flatMap((audit) => audit.findings);
  return {
    schema: 1,
    chainId: first?.chainId ?? 0,
    block: first?.block ?? 0,
    complete: gaps.length === 0,
    gaps,
    contracts,
    networks,
    findings,
    accepted,
  };
}
