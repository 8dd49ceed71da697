import { setTimeout as sleep } from 'node:timers/promises';
import { type Chain, pin } from '../chain/chain';
import type { ExamineOptions } from '../examine/findings';
import { type Address, checksum } from '../model/address';
import { unique } from '../model/collections';
import { StuckFundsError } from '../model/errors';
import type { AuditReport, ContractReport, Finding, NetworkReport } from '../model/report';
import type { Target } from '../scan/inventory';
import { AuditStore, type Baseline } from '../store/audit-state';
import { takeLock } from '../store/lock';
import { compare, nextBaseline, type Rules } from './compare';
import { observe } from './observe';
import type { Shard } from './shard';
import type { Webhook } from './webhook';

export interface AuditOptions extends Rules {
  stateDir: string;
  network: string | null;
  names: Map<Address, string>;
  scanning: ExamineOptions;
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

const LOCK_PATIENCE_MS = 60_000;

/** An overlapping run waits its turn, and then finds little left to read. */
async function whileLocked<T>(stateDir: string, name: string, work: () => Promise<T>): Promise<T> {
  for (const deadline = Date.now() + LOCK_PATIENCE_MS; ; await sleep(250)) {
    const lock = await takeLock(stateDir, name);
    if ('release' in lock) return work().finally(lock.release);
    if (Date.now() > deadline) {
      throw new StuckFundsError('another audit is still running', {
        why: `Process ${lock.heldBy} holds the lock.`,
        next: 'Let it finish; it reports what it finds.',
      });
    }
  }
}

/** Each delivery is recorded at once, so a crash repeats at most one. */
async function deliver(webhook: Webhook, findings: Finding[], baseline: Baseline, save: () => void): Promise<void> {
  for (const finding of findings) {
    const delivered = baseline.delivered[webhook.key] ?? [];
    if (delivered.includes(finding.id) || !(await webhook.deliver(finding))) continue;
    baseline.delivered[webhook.key] = [...delivered, finding.id];
    save();
  }
}

/** Compares contracts on one chain with their baselines. */
export function auditChain(chain: Chain, targets: Target[], options: AuditOptions): Promise<NetworkAudit> {
  const { stateDir, network, names, shard, accept, webhook } = options;
  return whileLocked(stateDir, `audit-${chain.id}${shard ? `-${shard.index}-of-${shard.of}` : ''}`, async () => {
    const store = new AuditStore(stateDir, chain.id);
    const baselines = new Map(targets.map(({ address }) => [address, store.readBaseline(address)]));
    const at = await pin(chain);
    const observations = await observe(at, targets, store, { ...options.scanning, ignores: options.ignores });
    const findings: Finding[] = [];
    for (const seen of observations) {
      const { address } = seen;
      const before = baselines.get(address) as Baseline;
      const where = { network, chainId: chain.id, contract: checksum(address), name: names.get(address) ?? null };
      const own = compare(seen, before, options).map(
        (difference): Finding => ({ ...where, ...difference, id: `${chain.id}-${difference.id}` }),
      );
      findings.push(...own);
      // A finding that has gone is forgotten, so that it is sent again if it comes back.
      const stands = (id: string): boolean =>
        seen.gaps.length > 0 || (!accept && own.some((finding) => finding.id === id));
      const delivered = Object.fromEntries(
        Object.entries(before.delivered).map(([key, ids]) => [key, ids.filter(stands)]),
      );
      const baseline = { ...nextBaseline(seen, before, options, accept ? at.block : undefined), delivered };
      const save = (): void => store.writeBaseline(address, baseline);
      if (JSON.stringify(baseline) !== JSON.stringify(before)) save();
      if (webhook && !accept) await deliver(webhook, own, baseline, save);
    }
    const gaps = unique(observations.flatMap((seen) => seen.gaps));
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
