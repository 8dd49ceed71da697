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
  /** By token, zero being the native coin; `default` is for the rest. In units of 10^-36 of a whole token. */
  thresholds: Map<Address | 'default', bigint>;
  ignores(token: Address): boolean;
  includeUnclear: boolean;
  includeSpam: boolean;
  minUsd: number | undefined;
}

export interface Difference
  extends Pick<Finding, 'id' | 'kind' | 'message' | 'token' | 'tokenId' | 'amount' | 'usd' | 'transfers' | 'home'> {
  /** What it is about, which stays the same when it grows. */
  subject: string;
  /** What growth is measured from. */
  mark?: Omit<Baseline['standing'][string], 'id'>;
}

/** What rounding and address poisoning leave: this many base units of a finely divided token. */
const DUST = 10n;
const SHOWN = 6;
const TRANSFERS_NAMED = 20;
const REORG_DEPTH = 128;

const keyOf = ({ token, tokenId }: HoldingReport): string => `${token?.toLowerCase() ?? 'native'}/${tokenId ?? ''}`;
const tokenOf = ({ token }: HoldingReport): Address => toAddress(token ?? ZERO);
const isOpen = ({ exit }: HoldingReport): boolean => exit?.verdict === 'anyone' && exit.pays !== 'fixed';
export const idOf = (...parts: unknown[]): string =>
  createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 24);

/** At the price that the whole balance would fetch. */
function worthOf(amount: bigint, { usd, balance }: HoldingReport): number | null {
  return typeof usd === 'number' && balance ? Math.round((100 * usd * Number(amount)) / Number(balance)) / 100 : null;
}

export function isAboveThreshold(
  amount: bigint,
  asset: { token: Address; decimals: number | null; isFungible: boolean },
  { thresholds }: Rules,
): boolean {
  const decimals = asset.decimals ?? 0;
  const threshold = thresholds.get(asset.token) ?? (asset.isFungible ? thresholds.get('default') : undefined);
  if (threshold === undefined) return amount > (decimals >= 6 ? DUST : 0n);
  return amount * 10n ** BigInt(THRESHOLD_DECIMALS) > threshold * 10n ** BigInt(decimals);
}

function matters(amount: bigint, holding: HoldingReport, rules: Rules): boolean {
  const isFungible = holding.tokenId === null;
  if (rules.minUsd !== undefined && isFungible && (worthOf(amount, holding) ?? 0) < rules.minUsd) return false;
  return isAboveThreshold(amount, { token: tokenOf(holding), decimals: holding.decimals, isFungible }, rules);
}

function describe(amount: bigint, holding: HoldingReport): string {
  const [asset, usd] = [assetOf(holding), worthOf(amount, holding)];
  return describeAmount(amount, asset, fullAssetName(asset)) + (usd === null ? '' : `, worth ${describeUsd(usd)},`);
}

function describeArrivals(arrivals: ObservedArrival[]): string {
  const last = arrivals.at(-1);
  if (!last) return '';
  const lead = arrivals.length > 1 ? `${count(arrivals.length, 'transfer')}, the last ` : '';
  return `: ${lead}from ${last.sender} in ${last.transaction}`;
}

const totalArrived = (arrivals: ObservedArrival[]): bigint => sum(arrivals.map(({ amount }) => BigInt(amount)));

function watchedAmount({ report, arrivals, dust }: Observation, index: number, { includeUnclear }: Rules): bigint {
  const { stuck = '0', unclear = '0' } = report.holdings[index] as HoldingReport;
  const suspect = totalArrived((arrivals[index] ?? []).filter(({ isSuspect }) => isSuspect));
  return BigInt(stuck) + (includeUnclear ? BigInt(unclear) : suspect) - BigInt(dust[index] ?? 0);
}

/** Stuck funds get a new id, and so a new alert, when more arrives, and never because some has left. */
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
  const known = new Set(before?.transactions);
  const added = arrivals.filter(({ transaction }) => !known.has(transaction));
  const isNative = holding.token === null;
  if (before) {
    const was = BigInt(before.amount ?? 0);
    // The native coin's arrivals may leave no trace, while a token that grows without any is only rebasing.
    const growth = max(totalArrived(added), isNative ? fresh - was : 0n);
    if (!matters(growth, holding, rules))
      return { subject, id: before.id, mark: { amount: `${min(was, fresh)}`, transactions: [...known] } };
  }
  const latest = added.findLast(({ amount }) => matters(BigInt(amount), holding, rules)) ?? added[0];
  const cause = latest?.transaction ?? (isNative && `${fresh}`);
  return {
    subject,
    id: idOf(address, 'stuck', keyOf(holding), cause, ...(before ? [before.id] : [])),
    mark: { amount: `${fresh}`, transactions: unique([...known, ...added.map(({ transaction }) => transaction)]) },
  };
}

function holdingDifferences(seen: Observation, baseline: Baseline, rules: Rules): Difference[] {
  const { holdings, acceptedAt } = baseline;
  const recent = new Set(baseline.recent);
  const isNew = ({ block, transaction }: ObservedArrival): boolean =>
    acceptedAt === null || (block > acceptedAt - REORG_DEPTH && !recent.has(transaction));
  return seen.report.holdings.flatMap((holding, index): Difference[] => {
    if (rules.ignores(tokenOf(holding)) || (holding.spam && !rules.includeSpam)) return [];
    const { token, tokenId, balance } = holding;
    const accepted = holdings[keyOf(holding)];
    const arrivals = (seen.arrivals[index] ?? []).filter(
      (arrival) => isNew(arrival) && (rules.includeUnclear || !arrival.unclear || arrival.isSuspect),
    );
    // What has arrived since counts even if as much has left meanwhile.
    const fresh = max(watchedAmount(seen, index, rules) - BigInt(accepted?.amount ?? 0), totalArrived(arrivals));
    const differences: Difference[] = [];
    if (matters(fresh, holding, rules)) {
      const isSuspect = !rules.includeUnclear && seen.arrivals[index]?.some((arrival) => arrival.isSuspect);
      const news = isSuspect ? 'came by plain payment, and may be stuck' : 'is newly stuck';
      differences.push({
        ...stuckIdentity(seen, baseline, holding, fresh, arrivals, rules),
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
    if (isOpen(holding) && !accepted?.anyone && matters(BigInt(balance ?? 0), holding, rules)) {
      const message = `ANYONE can take ${describe(BigInt(balance ?? 0), holding).replace(/,$/, '')}`;
      differences.push({
        id: idOf(seen.address, 'anyone', keyOf(holding)),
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

function factDifferences({ address, facts }: Observation, before: Controls): Difference[] {
  const some = (items: string[]): string =>
    items.slice(0, SHOWN).join(', ') + (items.length > SHOWN ? ` and ${items.length - SHOWN} more` : '');
  const changed = unique([...Object.keys(before), ...Object.keys(facts)]).filter(
    (topic) =>
      !isUnread(before, topic) && !isUnread(facts, topic) && String(before[topic] ?? []) !== String(facts[topic] ?? []),
  );
  // A new owner has other signers as a matter of course.
  return changed
    .filter((topic) => !changed.some((parent) => topic.startsWith(`${parent} → `)))
    .map((topic) => {
      const [was, now] = [before[topic] ?? [], facts[topic] ?? []];
      const [added, removed] = [now.filter((item) => !was.includes(item)), was.filter((item) => !now.includes(item))];
      const changes =
        was.length === 1 && now.length === 1
          ? `from ${was} to ${now}`
          : [
              added.length > 0 && `${topic === 'locks' ? 'locked' : 'added'} ${some(added)}`,
              removed.length > 0 && `removed ${some(removed)}`,
            ]
              .filter(Boolean)
              .join('; ');
      return {
        id: idOf(address, topic, now),
        subject: `fact ${topic}`,
        kind: KINDS[topic] ?? 'admin',
        message: `${topic} changed: ${changes}`,
      };
    });
}

export function compare(seen: Observation, baseline: Baseline, rules: Rules): Difference[] {
  return [
    ...holdingDifferences(seen, baseline, seen.unpriced ? { ...rules, minUsd: undefined } : rules),
    ...(baseline.facts ? factDifferences(seen, baseline.facts) : []),
  ];
}

/** The baseline after this look: with everything accepted, or else only lowered to what is left. */
export function nextBaseline(
  seen: Observation,
  baseline: Baseline,
  rules: Rules,
  acceptAt: number | undefined,
): Baseline {
  const now = Object.fromEntries(
    seen.report.holdings.map((holding, index) => [
      keyOf(holding),
      { amount: `${watchedAmount(seen, index, rules)}`, anyone: isOpen(holding) },
    ]),
  );
  const isSeen = holdingsSeen(seen, rules.ignores);
  const holdings: Baseline['holdings'] = acceptAt === undefined ? {} : { ...now };
  for (const [key, was] of Object.entries(baseline.holdings)) {
    const left = now[key];
    const amounts = [BigInt(was.amount), BigInt(left?.amount ?? 0)] as const;
    if (!isSeen(key))
      holdings[key] =
        left && acceptAt !== undefined ? { amount: `${max(...amounts)}`, anyone: was.anyone || left.anyone } : was;
    else if (left && acceptAt === undefined)
      holdings[key] = { amount: `${min(...amounts)}`, anyone: was.anyone && left.anyone };
  }
  if (acceptAt === undefined)
    return { ...baseline, facts: filledIn(baseline.facts ?? seen.facts, seen.facts), holdings };
  // With gaps only the arrivals that were seen are accepted, not the blocks that they are in.
  const complete = seen.gaps.length === 0;
  const acceptedAt = complete ? acceptAt : (baseline.acceptedAt ?? 0);
  const recent = unique([
    ...(complete ? [] : (baseline.recent ?? [])),
    ...seen.arrivals
      .flat()
      .flatMap(({ block, transaction }) => (block > acceptedAt - REORG_DEPTH ? [transaction] : [])),
  ]);
  return { ...baseline, facts: filledIn(seen.facts, baseline.facts), acceptedAt, recent, holdings };
}
