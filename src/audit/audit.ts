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
  if (accept || !changedAt) return;
  // The time tells a lagging endpoint from a development chain that was reset.
  const isLagging = at.block < changedAt.block && at.timestamp <= changedAt.timestamp;
  if (!isLagging) return;
  throw new StuckFundsError(
    `the endpoint, at block ${at.block}, is behind an earlier audit, at block ${changedAt.block}`,
    { next: 'Run the audit again. If the chain was reset, run it with --accept.' },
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

/** Words a failure of ours as a gap. Any other error is a bug, and is thrown on. */
function gapFor(what: string, error: unknown): string {
  if (!(error instanceof StuckFundsError)) throw error;
  const sentences = [`${what}: ${error.message}.`, error.why, error.next].filter(Boolean);
  return plainText(sentences.join(' '), 1000);
}

/** What was read of one chain, with the stores of the baselines to compare it with. */
interface ChainReading {
  at: Snapshot;
  store: AuditStore;
  observations: Observation[];
  foreignStore: AuditStore;
  foreignFunds: Map<Address, PricedFunds[]> | Error;
}

async function readChain(
  chain: Chain,
  targets: Target[],
  options: ChainAuditOptions,
): Promise<ChainReading> {
  const { stateDir, foreign, scanning, ignores } = options;
  const store = new AuditStore(stateDir, chain.id);
  const at = await pin(chain);
  const foreignStore = new AuditStore(stateDir, chain.id, 'baseline/wrong-chain');
  const [observations, foreignFunds] = await Promise.all([
    observe(at, targets, store, { ...scanning, ignores }),
    readForeignFunds(at, foreign, foreignStore, scanning.tokens, options).catch(
      (error: Error) => error,
    ),
  ]);
  return { at, store, observations, foreignStore, foreignFunds };
}

/** Brings each baseline up to date, and sends the webhook what it is owed. */
async function compareAndDeliver(
  { at, store, observations, foreignStore, foreignFunds }: ChainReading,
  options: ChainAuditOptions,
): Promise<Pick<NetworkAudit, 'findings' | 'gaps'>> {
  const { foreign, webhook, accept } = options;
  const audited: Audited[] = [];
  const gaps = unique(observations.flatMap((observation) => observation.gaps));
  function tryAudit(address: Address, audit: () => Audited): void {
    try {
      audited.push(audit());
    } catch (error) {
      gaps.push(gapFor(`${checksum(address)} was not audited`, error));
    }
  }

  for (const observation of observations) {
    tryAudit(observation.address, () => auditContract(at, observation, store, options));
  }
  if (foreignFunds instanceof Error) {
    gaps.push(gapFor("The addresses of other networks' contracts were not audited", foreignFunds));
  } else {
    for (const contract of foreign) {
      const held = foreignFunds.get(contract.address) ?? [];
      tryAudit(contract.address, () => auditForeign(at, contract, held, foreignStore, options));
    }
  }
  if (webhook && !accept) {
    try {
      await deliver(webhook, audited);
    } catch (error) {
      gaps.push(gapFor('A delivery was not recorded', error));
    }
  }
  return { findings: audited.flatMap(({ findings }) => findings), gaps };
}

/** Compares contracts on one chain with their baselines. */
export function auditChain(
  chain: Chain,
  targets: Target[],
  options: ChainAuditOptions,
): Promise<NetworkAudit> {
  const { stateDir, network, names, shard } = options;
  const shardSuffix = shard ? `-${shard.index}-of-${shard.of}` : '';
  return whileLocked(stateDir, `audit-${chain.id}${shardSuffix}`, async () => {
    const reading = await readChain(chain, targets, options);
    // Shards read side by side, but a shard and a whole audit have contracts in common.
    const { findings, gaps } = await whileLocked(stateDir, `baseline-${chain.id}`, () =>
      compareAndDeliver(reading, options),
    );
    const contracts = reading.observations.map(({ address, report }) => {
      const name = names.get(address);
      return { ...report, chainId: chain.id, ...(name !== undefined && { name }) };
    });
    const { block } = reading.at;
    return {
      network: { name: network, chainId: chain.id, block, complete: gaps.length === 0 },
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
