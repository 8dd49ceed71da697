import { THRESHOLD_DECIMALS } from '../input/amount';
import { type Address, toAddress, ZERO } from '../model/address';
import { type Asset, assetOf, describeAmount, describeUsd, fullAssetName } from '../model/asset';
import { anyoneCanTake } from '../model/reports/holdings';
import type { Finding, FindingKind, HoldingReport } from '../model/reports/report';
import { isPresent, max, min, sum, unique } from '../model/utils/collections';
import { count } from '../model/utils/text';
import type { Baseline, Controls } from '../store/audit-state';
import { filledIn, holdingsSeen, isUnread } from './coverage';
import { idOf } from './ids';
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
const ITEMS_SHOWN = 6;
const TRANSFERS_NAMED = 20;
const REORG_DEPTH = 128;

const keyOf = ({ token, tokenId }: HoldingReport): string =>
  `${token?.toLowerCase() ?? 'native'}/${tokenId ?? ''}`;
const tokenOf = ({ token }: HoldingReport): Address => toAddress(token ?? ZERO);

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
  const usd = worthOf(amount, holding) ?? 0;
  if (rules.minUsd !== undefined && isFungible && usd < rules.minUsd) return false;
  const asset = { token: tokenOf(holding), decimals: holding.decimals, isFungible };
  return isAboveThreshold(amount, asset, rules);
}

/** The subject of a sentence, as in "100 USDC (0xA0b8…), worth $100,". */
export function describeFunds(amount: bigint, asset: Asset, usd: number | null): string {
  const worth = usd === null ? '' : `, worth ${describeUsd(usd)},`;
  return describeAmount(amount, asset, fullAssetName(asset)) + worth;
}

function describeArrivals(arrivals: ObservedArrival[]): string {
  const last = arrivals.at(-1);
  if (!last) return '';
  const lead = arrivals.length > 1 ? `${count(arrivals.length, 'transfer')}, the last ` : '';
  return `: ${lead}from ${last.sender} in ${last.transaction}`;
}

const totalArrived = (arrivals: ObservedArrival[]): bigint =>
  sum(arrivals.map(({ amount }) => BigInt(amount)));

/** What is stuck or suspect of a holding, dust aside. A baseline records this amount. */
function watchedAmount(
  { report, arrivals, dust }: Observation,
  index: number,
  { includeUnclear }: Rules,
): bigint {
  const { stuck = '0', unclear = '0' } = report.holdings[index] as HoldingReport;
  const suspect = totalArrived((arrivals[index] ?? []).filter(({ isSuspect }) => isSuspect));
  const watchedUnclear = includeUnclear ? BigInt(unclear) : suspect;
  return BigInt(stuck) + watchedUnclear - BigInt(dust[index] ?? 0);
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
    if (!matters(growth, holding, rules)) {
      const mark = { amount: `${min(was, fresh)}`, transactions: [...reported] };
      return { subject, id: before.id, mark };
    }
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

/**
 * The arrivals that the baseline has not accepted. A reorg may move a transaction to another block,
 * so those near the accepted block are told by their hashes.
 */
function unacceptedAmong(
  arrivals: ObservedArrival[],
  { acceptedAt, recent }: Baseline,
): ObservedArrival[] {
  if (acceptedAt === null) return arrivals;
  const accepted = new Set(recent);
  return arrivals.filter(
    ({ block, transaction }) => block > acceptedAt - REORG_DEPTH && !accepted.has(transaction),
  );
}

function stuckDifference(
  observation: Observation,
  index: number,
  baseline: Baseline,
  rules: Rules,
): Difference | undefined {
  const holding = observation.report.holdings[index] as HoldingReport;
  const arrivals = observation.arrivals[index] ?? [];
  const newArrivals = unacceptedAmong(arrivals, baseline).filter(
    ({ unclear, isSuspect }) => rules.includeUnclear || !unclear || isSuspect,
  );
  const accepted = BigInt(baseline.holdings[keyOf(holding)]?.amount ?? 0);
  // What has arrived since counts even if as much has left meanwhile.
  const fresh = max(watchedAmount(observation, index, rules) - accepted, totalArrived(newArrivals));
  if (!matters(fresh, holding, rules)) return undefined;

  const usd = worthOf(fresh, holding);
  const hasSuspect = !rules.includeUnclear && arrivals.some(({ isSuspect }) => isSuspect);
  const news = hasSuspect ? 'came by plain payment, and may be stuck' : 'is newly stuck';
  return {
    ...stuckIdentity(observation, baseline, holding, fresh, newArrivals, rules),
    kind: 'stuck',
    message: `${describeFunds(fresh, assetOf(holding), usd)} ${news}${describeArrivals(newArrivals)}`,
    usd,
    transfers: newArrivals
      .slice(-TRANSFERS_NAMED)
      .map(({ sender, transaction, amount }) => ({ sender, transaction, amount })),
    token: holding.token,
    tokenId: holding.tokenId,
    amount: `${fresh}`,
  };
}

function anyoneDifference(
  address: Address,
  holding: HoldingReport,
  baseline: Baseline,
  rules: Rules,
): Difference | undefined {
  const key = keyOf(holding);
  if (!anyoneCanTake(holding) || baseline.holdings[key]?.anyone) return undefined;
  const balance = BigInt(holding.balance ?? 0);
  if (!matters(balance, holding, rules)) return undefined;
  const funds = describeFunds(balance, assetOf(holding), worthOf(balance, holding));
  return {
    id: idOf(address, 'anyone', key),
    subject: `anyone ${key}`,
    kind: 'anyone',
    message: `ANYONE can take ${funds.replace(/,$/, '')}`,
    token: holding.token,
    tokenId: holding.tokenId,
    amount: holding.balance ?? '0',
    usd: holding.usd ?? null,
  };
}

function holdingDifferences(
  observation: Observation,
  baseline: Baseline,
  rules: Rules,
): Difference[] {
  return observation.report.holdings.flatMap((holding, index) => {
    if (rules.ignores(tokenOf(holding)) || (holding.spam && !rules.includeSpam)) return [];
    return [
      stuckDifference(observation, index, baseline, rules),
      anyoneDifference(observation.address, holding, baseline, rules),
    ].filter(isPresent);
  });
}

/** By the topic in a baseline's `facts`. Any other topic is about an admin. */
const KINDS: Record<string, FindingKind> = {
  implementation: 'implementation',
  beacon: 'implementation',
  'disallow list': 'disallow-list',
  locks: 'lock',
};

function shortList(items: string[]): string {
  const more = items.length > ITEMS_SHOWN ? ` and ${items.length - ITEMS_SHOWN} more` : '';
  return items.slice(0, ITEMS_SHOWN).join(', ') + more;
}

function describeChange(topic: string, was: string[], now: string[]): string {
  if (was.length === 1 && now.length === 1) return `from ${was} to ${now}`;
  const added = now.filter((item) => !was.includes(item));
  const removed = was.filter((item) => !now.includes(item));
  const changes: string[] = [];
  const verb = topic === 'locks' ? 'locked' : 'added';
  if (added.length > 0) changes.push(`${verb} ${shortList(added)}`);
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

type Holdings = Baseline['holdings'];

/** Each amount falls to what is left. A holding that was not seen in full stays as it was. */
function lowered(before: Holdings, now: Holdings, isSeen: (key: string) => boolean): Holdings {
  const holdings: Holdings = {};
  for (const [key, was] of Object.entries(before)) {
    const left = now[key];
    if (!isSeen(key)) {
      holdings[key] = was;
    } else if (left) {
      const amount = min(BigInt(was.amount), BigInt(left.amount));
      holdings[key] = { amount: `${amount}`, anyone: was.anyone && left.anyone };
    }
  }
  return holdings;
}

/** All that is there now. A holding that was not seen in full keeps at least what it had. */
function allAccepted(before: Holdings, now: Holdings, isSeen: (key: string) => boolean): Holdings {
  const holdings = { ...now };
  for (const [key, was] of Object.entries(before)) {
    if (isSeen(key)) continue;
    const left = now[key];
    if (left) {
      const amount = max(BigInt(was.amount), BigInt(left.amount));
      holdings[key] = { amount: `${amount}`, anyone: was.anyone || left.anyone };
    } else {
      holdings[key] = was;
    }
  }
  return holdings;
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
      { amount: `${watchedAmount(observation, index, rules)}`, anyone: anyoneCanTake(holding) },
    ]),
  );
  const isSeen = holdingsSeen(observation, rules.ignores);
  if (acceptAt === undefined) {
    return {
      ...baseline,
      facts: filledIn(baseline.facts ?? observation.facts, observation.facts),
      holdings: lowered(baseline.holdings, now, isSeen),
    };
  }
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
    holdings: allAccepted(baseline.holdings, now, isSeen),
  };
}
