import { type Chain, pin, type Snapshot } from '../chain/chain';
import type { Target } from '../holdings/inventory';
import { type Address, checksum } from '../model/address';
import { StuckFundsError } from '../model/errors';
import type { AuditReport, ContractReport, Finding, NetworkReport } from '../model/reports/report';
import { withoutSpamSymbols } from '../model/tokens/spam-symbols';
import { unique } from '../model/utils/collections';
import { plainText } from '../model/utils/text';
import type { ScanOptions } from '../scan/contract-scan';
import { AuditStore } from '../store/audit-state';
import { compare, nextBaseline, type Rules } from './compare';
import { withNewGetters } from './coverage';
import { deliver, nextDeliveries, type Outbox } from './deliver';
import { type Observation, observe } from './observe';
import { nextOpenFindings } from './open-findings';
import type { Shard } from './shard';
import type { Webhook } from './webhook';
import { whileLocked } from './while-locked';

export interface AuditOptions extends Rules {
  stateDir: string;
  network: string | null;
  names: Map<Address, string>;
  scanning: ScanOptions;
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

/** Compares one contract with its baseline, and brings that up to date. */
function auditContract(
  at: Snapshot,
  seen: Observation,
  store: AuditStore,
  options: AuditOptions,
): Outbox & { findings: Finding[] } {
  const { network, names, accept = false, webhook } = options;
  const { address } = seen;
  const stored = store.readBaseline(address);
  const before = withNewGetters(stored, seen);
  const { changedAt } = before;
  // The time tells a lagging endpoint from a development chain that was reset.
  if (!accept && changedAt && at.block < changedAt.block && at.timestamp <= changedAt.timestamp)
    throw new StuckFundsError(
      `the endpoint, at block ${at.block}, is behind an earlier audit, at block ${changedAt.block}`,
      {
        next: 'Run the audit again. If the chain was reset, run it with --accept.',
      },
    );
  const where = { network, chainId: at.id, contract: checksum(address), name: names.get(address) ?? null };
  const differences = compare(seen, before, options);
  const findings = differences.map(
    ({ subject: _subject, mark: _mark, ...difference }): Finding => ({
      ...where,
      ...difference,
      id: `${at.id}-${difference.id}`,
    }),
  );
  const baseline = {
    ...nextBaseline(seen, before, options, accept ? at.block : undefined),
    standing: nextOpenFindings(seen, before, differences, options, accept),
  };
  const alerts = withoutSpamSymbols({ contracts: [seen.report], gaps: [], findings }).findings;
  Object.assign(baseline, nextDeliveries(baseline, alerts, webhook, accept));
  const save = (): void =>
    store.writeBaseline(address, { ...baseline, changedAt: { block: at.block, timestamp: at.timestamp } });
  if (JSON.stringify(baseline) !== JSON.stringify(stored)) save();
  return { findings, baseline, save };
}

/** Compares contracts on one chain with their baselines. */
export function auditChain(chain: Chain, targets: Target[], options: AuditOptions): Promise<NetworkAudit> {
  const { stateDir, network, names, shard, webhook, accept } = options;
  return whileLocked(stateDir, `audit-${chain.id}${shard ? `-${shard.index}-of-${shard.of}` : ''}`, async () => {
    const store = new AuditStore(stateDir, chain.id);
    const at = await pin(chain);
    const observations = await observe(at, targets, store, { ...options.scanning, ignores: options.ignores });
    const findings: Finding[] = [];
    const gaps = unique(observations.flatMap((seen) => seen.gaps));
    const noteGap = (what: string, error: unknown): void => {
      if (!(error instanceof StuckFundsError)) throw error;
      gaps.push(plainText([`${what}: ${error.message}.`, error.why, error.next].filter(Boolean).join(' '), 1000));
    };
    // Shards read side by side, but a shard and a whole audit have contracts in common.
    await whileLocked(stateDir, `baseline-${chain.id}`, async () => {
      const outboxes: Outbox[] = [];
      for (const seen of observations) {
        try {
          const audited = auditContract(at, seen, store, options);
          findings.push(...audited.findings);
          outboxes.push(audited);
        } catch (error) {
          noteGap(`${checksum(seen.address)} was not audited`, error);
        }
      }
      if (webhook && !accept)
        await deliver(webhook, outboxes).catch((error) => noteGap('A delivery was not recorded', error));
    });
    const named = (address: Address): { name?: string } =>
      names.has(address) ? { name: names.get(address) as string } : {};
    const contracts = observations.map(({ address, report }) => ({ ...report, chainId: chain.id, ...named(address) }));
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
  const gaps = audits.flatMap(({ network, gaps: own }) =>
    own.map((gap) => (network.name ? `${network.name}: ${gap}` : gap)),
  );
  const [contracts, findings] = [audits.flatMap((audit) => audit.contracts), audits.flatMap((audit) => audit.findings)];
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
