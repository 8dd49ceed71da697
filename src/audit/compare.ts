import { createHash } from 'node:crypto';
import { THRESHOLD_DECIMALS } from '../input/amount';
import { type Address, toAddress, ZERO } from '../model/address';
import { assetOf, describeAmount, describeUsd, fullAssetName } from '../model/asset';
import type { Finding, FindingKind, HoldingReport } from '../model/reports/report';
import { max, min, sum, unique } from '../model/utils/collections';
import { count } from '../model/utils/text';
import type { Baseline, Controls } from '../store/audit-state';
import { filledIn, holdingsSeen, isUnread } from './coverage';
import type { Observation, ObservedArrival } from './observe';

export interface Rules {
  /**
   * By token, zero being the native coin; `default` is for the rest. In units of 10^-36 of a whole
   * token.
   */
  thresholds: Map<Address | 'default', bigint>;
  ignores(token: Address): boolean;
  includeUnclear: boolean;
  includeSpam: boolean;
  minUsd: number | undefined;
}

export interface Difference
  extends Pick<
    Finding,
    'id' | 'kind' | 'message' | 'token' | 'tokenId' | 'amount' | 'usd' | 'transfers' | 'home'
  > {
  /**
   * What the difference is about, such as one stuck token. It stays the same when the amount grows.
   */
  subject: string;
  /** What growth is measured from. */
  mark?: Omit<Baseline['standing'][string], 'id'>;
}

/** What rounding and address poisoning leave: this many base units of a finely divided token. */
const DUST = 10n;
const SHOWN = 6;
const TRANSFERS_NAMED = 20;
const REORG_DEPTH = 128;

const keyOf = ({ token, tokenId }: HoldingReport): string =>
  `${token?.toLowerCase() ?? 'native'}/${tokenId ?? ''}`;
const tokenOf = ({ token }: HoldingReport): Address => toAddress(token ?? ZERO);
const isOpenToAnyone = ({ exit }: HoldingReport): boolean =>
  exit?.verdict === 'anyone' && exit.pays !== 'fixed';
export const idOf = (...parts: unknown[]): string =>
  createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 24);

/** The worth of `amount`, at the price that the whole balance would fetch. */
function worthOf(amount: bigint, { usd, balance }: HoldingReport): number | null {
  if (typeof usd !== 'number' || !balance) return null;
  return Math.round((100 * usd * Number(amount)) / Number(balance)) / 100;
}

export function isAboveThreshold(
  amount: bigint,
  asset: { token: Address; decimals: number | null; isFungible: boolean },
  { thresholds }: Rules,
): boolean {
  const decimals = asset.decimals ?? 0;
  const threshold =
    thresholds.get(asset.token) ?? (asset.isFungible ? thresholds.get('default') : undefined);
  if (threshold === undefined) return amount > (decimals >= 6 ? DUST : 0n);
  return amount * 10n ** BigInt(THRESHOLD_DECIMALS) > threshold * 10n ** BigInt(decimals);
}

function matters(amount: bigint, holding: HoldingReport, rules: Rules): boolean {
  const isFungible = holding.tokenId === null;
  if (rules.minUsd !== undefined && isFungible && (worthOf(amount, holding) ?? 0) < rules.minUsd)
    return false;
  return isAboveThreshold(
    amount,
    { token: tokenOf(holding), decimals: holding.decimals, isFungible },
    rules,
  );
}

function describe(amount: bigint, holding: HoldingReport): string {
  const asset = assetOf(holding);
  const usd = worthOf(amount, holding);
  return (
    describeAmount(amount, asset, fullAssetName(asset)) +
    (usd === null ? '' : `, worth ${describeUsd(usd)},`)
  );
}

function describeArrivals(arrivals: ObservedArrival[]): string {
  const last = arrivals.at(-1);
  if (!last) return '';
  const lead = arrivals.length > 1 ? `${count(arrivals.length, 'transfer')}, the last ` : '';
  return `: ${lead}from ${last.sender} in ${last.transaction}`;
}

const totalArrived = (arrivals: ObservedArrival[]): bigint =>
  sum(arrivals.map(({ amount }) => BigInt(amount)));

function watchedAmount(
  { report, arrivals, dust }: Observation,
  index: number,
  { includeUnclear }: Rules,
): bigint {
  const { stuck = '0', unclear = '0' } = report.holdings[index] as HoldingReport;
  const suspect = totalArrived((arrivals[index] ?? []).filter(({ isSuspect }) => isSuspect));
  return BigInt(stuck) + (includeUnclear ? BigInt(unclear) : suspect) - BigInt(dust[index] ?? 0);
}

/**
 * Stuck funds get a new id, and so a new alert, when more arrives, and never because some has left.
 */
function stuckIdentity(
  { address }: Observation,
  { standing }: Baseline,
  holding: HoldingReport,
  fresh: bigint,
  arrivals: ObservedArrival[],
  rules: Rules,
): Pick<Difference, 'id' | 'subject' | 'mark'> {
  const subject = `stuck ${keyOf(holding)}`;
  const before = standing[subject];
  const reported = new Set(before?.transactions);
  const added = arrivals.filter(({ transaction }) => !reported.has(transaction));
  const isNative = holding.token === null;
  if (before) {
    const was = BigInt(before.amount ?? 0);
    // The native coin's arrivals may leave no trace, while a token that grows without any is only
    // rebasing.
    const growth = max(totalArrived(added), isNative ? fresh - was : 0n);
    if (!matters(growth, holding, rules))
      return {
        subject,
        id: before.id,
        mark: { amount: `${min(was, fresh)}`, transactions: [...reported] },
      };
  }
  const latest =
    added.findLast(({ amount }) => matters(BigInt(amount), holding, rules)) ?? added[0];
  const cause = latest?.transaction ?? (isNative && `${fresh}`);
  return {
    subject,
    id: idOf(address, 'stuck', keyOf(holding), cause, ...(before ? [before.id] : [])),
    mark: {
      amount: `${fresh}`,
      transactions: unique([...reported, ...added.map(({ transaction }) => transaction)]),
    },
  };
}

function holdingDifferences(
  observation: Observation,
  baseline: Baseline,
  rules: Rules,
): Difference[] {
  const { holdings, acceptedAt } = baseline;
  const recent = new Set(baseline.recent);
  const isNew = ({ block, transaction }: ObservedArrival): boolean =>
    acceptedAt === null || (block > acceptedAt - REORG_DEPTH && !recent.has(transaction));
  return observation.report.holdings.flatMap((holding, index): Difference[] => {
    if (rules.ignores(tokenOf(holding)) || (holding.spam && !rules.includeSpam)) return [];
    const { token, tokenId, balance } = holding;
    const accepted = holdings[keyOf(holding)];
    const arrivals = (observation.arrivals[index] ?? []).filter(
      (arrival) =>
        isNew(arrival) && (rules.includeUnclear || !arrival.unclear || arrival.isSuspect),
    );
    // What has arrived since counts even if as much has left meanwhile.
    const fresh = max(
      watchedAmount(observation, index, rules) - BigInt(accepted?.amount ?? 0),
      totalArrived(arrivals),
    );
    const differences: Difference[] = [];
    if (matters(fresh, holding, rules)) {
      const isSuspect =
        !rules.includeUnclear && observation.arrivals[index]?.some((arrival) => arrival.isSuspect);
      const news = isSuspect ? 'came by plain payment, and may be stuck' : 'is newly stuck';
      differences.push({
        ...stuckIdentity(observation, baseline, holding, fresh, arrivals, rules),
        kind: 'stuck',
        message: `${describe(fresh, holding)} ${news}${describeArrivals(arrivals)}`,
        usd: worthOf(fresh, holding),
        transfers: arrivals
          .slice(-TRANSFERS_NAMED)
          .map(({ sender, transaction, amount }) => ({ sender, transaction, amount })),
        token,
        tokenId,
        amount: `${fresh}`,
      });
    }
    if (
      isOpenToAnyone(holding) &&
      !accepted?.anyone &&
      matters(BigInt(balance ?? 0), holding, rules)
    ) {
      const message = `ANYONE can take ${describe(BigInt(balance ?? 0), holding).replace(/,$/, '')}`;
      differences.push({
        id: idOf(observation.address, 'anyone', keyOf(holding)),
        subject: `anyone ${keyOf(holding)}`,
        kind: 'anyone',
        message,
        token,
        tokenId,
        amount: balance ?? '0',
        usd: holding.usd ?? null,
      });
    }
    return differences;
  });
}

const KINDS: Record<string, FindingKind> = {
  implementation: 'implementation',
  beacon: 'implementation',
  'disallow list': 'disallow-list',
  locks: 'lock',
};

function shortList(items: string[]): string {
  const more = items.length > SHOWN ? ` and ${items.length - SHOWN} more` : '';
  return items.slice(0, SHOWN).join(', ') + more;
}

function describeChange(topic: string, was: string[], now: string[]): string {
  if (was.length === 1 && now.length === 1) return `from ${was} to ${now}`;
  const added = now.filter((item) => !was.includes(item));
  const removed = was.filter((item) => !now.includes(item));
  const changes: string[] = [];
  if (added.length > 0)
    changes.push(`${topic === 'locks' ? 'locked' : 'added'} ${shortList(added)}`);
  if (removed.length > 0) changes.push(`removed ${shortList(removed)}`);
  return changes.join('; ');
}

function factDifferences({ address, facts }: Observation, before: Controls): Difference[] {
  const changed = unique([...Object.keys(before), ...Object.keys(facts)]).filter(
    (topic) =>
      !isUnread(before, topic) &&
      !isUnread(facts, topic) &&
      String(before[topic] ?? []) !== String(facts[topic] ?? []),
  );
  // When the owner changes, so do the owner's signers. Only the first of these is reported.
  return changed
    .filter((topic) => !changed.some((parent) => topic.startsWith(`${parent} → `)))
    .map((topic) => {
      const now = facts[topic] ?? [];
      const changes = describeChange(topic, before[topic] ?? [], now);
      return {
        id: idOf(address, topic, now),
        subject: `fact ${topic}`,
        kind: KINDS[topic] ?? 'admin',
        message: `${topic} changed: ${changes}`,
      };
    });
}

export function compare(observation: Observation, baseline: Baseline, rules: Rules): Difference[] {
  const holdingRules = observation.unpriced ? { ...rules, minUsd: undefined } : rules;
  const differences = holdingDifferences(observation, baseline, holdingRules);
  if (baseline.facts) differences.push(...factDifferences(observation, baseline.facts));
  return differences;
}

/** The baseline after this look: with everything accepted, or else only lowered to what is left. */
export function nextBaseline(
  observation: Observation,
  baseline: Baseline,
  rules: Rules,
  acceptAt: number | undefined,
): Baseline {
  const now = Object.fromEntries(
    observation.report.holdings.map((holding, index) => [
      keyOf(holding),
      { amount: `${watchedAmount(observation, index, rules)}`, anyone: isOpenToAnyone(holding) },
    ]),
  );
  const isSeen = holdingsSeen(observation, rules.ignores);
  const holdings: Baseline['holdings'] = acceptAt === undefined ? {} : { ...now };
  for (const [key, was] of Object.entries(baseline.holdings)) {
    const left = now[key];
    const amounts = [BigInt(was.amount), BigInt(left?.amount ?? 0)] as const;
    if (isSeen(key)) {
      if (left && acceptAt === undefined)
        holdings[key] = { amount: `${min(...amounts)}`, anyone: was.anyone && left.anyone };
    } else if (left && acceptAt !== undefined) {
      holdings[key] = { amount: `${max(...amounts)}`, anyone: was.anyone || left.anyone };
    } else {
      holdings[key] = was;
    }
  }
  if (acceptAt === undefined)
    return {
      ...baseline,
      facts: filledIn(baseline.facts ?? observation.facts, observation.facts),
      holdings,
    };
  // With gaps only the arrivals that were seen are accepted, not the blocks that they are in.
  const complete = observation.gaps.length === 0;
  const acceptedAt = complete ? acceptAt : (baseline.acceptedAt ?? 0);
  const acceptedBefore = complete ? [] : (baseline.recent ?? []);
  const recentArrivals = observation.arrivals
    .flat()
    .filter(({ block }) => block > acceptedAt - REORG_DEPTH);
  const recent = unique([
    ...acceptedBefore,
    ...recentArrivals.map(({ transaction }) => transaction),
  ]);
  return {
    ...baseline,
    facts: filledIn(observation.facts, baseline.facts),
    acceptedAt,
    recent,
    holdings,
  };
}
