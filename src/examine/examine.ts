import type { Snapshot } from '../chain/chain';
import type { Names } from '../exits/arrangements';
import { findExits, unknown } from '../exits/find-exits';
import { findUpgradeExits } from '../exits/upgrade-exit';
import { type Address, checksum } from '../model/address';
import { type Asset, assetKey } from '../model/asset';
import { accountsOf } from '../model/authority';
import { isPresent, uniqueBy, zip } from '../model/collections';
import { StuckFundsError } from '../model/errors';
import type { Transfer } from '../model/history';
import type { Balance, Exit, Holding, Split } from '../model/holding';
import type { ProxyInfo } from '../model/proxy';
import { gatherEvidence, type Testimony } from '../scan/evidence';
import { type Inventory, type InventoryOptions, isChosen, type Target, takeInventories } from '../scan/inventory';
import { type Profile, profileOf } from '../scan/profile';
import { type Evidence, splitBalance } from '../scan/split';

export interface ExamineOptions extends InventoryOptions {
  /** Balances only. */
  quick?: boolean | undefined;
  /** Accounts to try first as callers, such as the signer. */
  hints?: Address[] | undefined;
  names?: Names | undefined;
  testimony?(holder: Address): Testimony;
}

export interface QuickFindings {
  address: Address;
  proxy: ProxyInfo | null;
  holdings: Balance[];
  gaps: string[];
}

export interface Findings extends QuickFindings {
  holdings: Holding[];
  /** Null when the endpoint failed before the contract could be studied. */
  profile: Profile | null;
  /** Every holding, chosen or not, that a release must not lower; what is owed comes first. */
  guards: Asset[];
  /** The history of what is held now. */
  transfers: Transfer[];
}

const MAX_GUARDS = 100;
/** A search repeats its guards for each try, so it watches fewer than a plan does. */
const SEARCH_GUARDS = 12;
const CONTRACTS_AT_ONCE = 25;

export function quickFindings({ target, proxy, balances, gaps }: Inventory, only?: Address[]): QuickFindings {
  return { address: target.address, proxy, gaps, holdings: balances.filter(({ asset }) => isChosen(asset, only)) };
}

/** What each target holds, without senders or exits. */
export async function glance(at: Snapshot, targets: Target[], options: ExamineOptions = {}): Promise<QuickFindings[]> {
  const inventories = await takeInventories(at, targets, options);
  for (const inventory of inventories) inventory.save();
  return inventories.map((inventory) => quickFindings(inventory, options.only));
}

/** What each target holds, what of it is stuck, who sent it, and how it gets out. */
export async function examine(at: Snapshot, targets: Target[], options: ExamineOptions = {}): Promise<Findings[]> {
  // The code is studied while the logs are read; `study` gets the same answers, or the same failure.
  if (targets.length === 1) profileOf(at, (targets[0] as Target).address, options.hints).catch(() => {});
  return studyAll(at, await takeInventories(at, targets, options), options);
}

export async function studyAll(at: Snapshot, inventories: Inventory[], options: ExamineOptions): Promise<Findings[]> {
  const findings: Findings[] = [];
  for (let start = 0; start < inventories.length; start += CONTRACTS_AT_ONCE) {
    const some = inventories.slice(start, start + CONTRACTS_AT_ONCE);
    findings.push(...(await Promise.all(some.map((inventory) => study(at, inventory, options)))));
  }
  return findings;
}

function unsplit(found: Balance, why: string): Holding {
  const reason = found.problem ? `It could not be read: ${found.problem}.` : why;
  return { ...found, stuck: 0n, owed: 0n, unclear: found.balance ?? 0n, reason, claims: [], exit: unknown(reason) };
}

function guardsOf(evidence: Evidence[], splits: Split[]): Asset[] {
  const concern = ({ owed, unclear }: Split): number => (owed > 0n ? 0 : unclear > 0n ? 1 : 2);
  const assets = zip(evidence, splits)
    .sort(([, a], [, b]) => concern(a) - concern(b))
    .map(([{ asset }]) => (asset.standard === 'erc721' ? { ...asset, tokenId: null } : asset));
  return uniqueBy(assets, assetKey).slice(0, MAX_GUARDS);
}

async function study(at: Snapshot, inventory: Inventory, options: ExamineOptions): Promise<Findings> {
  const quick = quickFindings(inventory, options.only);
  const { address } = quick;
  const findings: Findings = {
    ...quick,
    gaps: [...quick.gaps],
    holdings: [],
    profile: null,
    guards: [],
    transfers: [],
  };
  const studied = new Map<Asset, Holding>();
  try {
    const profile = await profileOf(at, address, options.hints);
    findings.profile = profile;
    if (quick.holdings.length > 0) await splitAndProve(at, inventory, profile, options, findings, studied);
  } catch (error) {
    if (!(error instanceof StuckFundsError)) throw error;
    findings.gaps.push(
      `${checksum(address)} could not be examined in full: ${error.message} (${error.why}). Scan again.`,
    );
  }
  inventory.save();
  findings.holdings = quick.holdings.map(
    (found) => studied.get(found.asset) ?? unsplit(found, 'The scan was cut short.'),
  );
  return findings;
}

/** Fills `findings` and `studied` as it goes, so that a failure keeps what was learned. */
async function splitAndProve(
  at: Snapshot,
  inventory: Inventory,
  profile: Profile,
  { only, hints, names, testimony }: ExamineOptions,
  findings: Findings,
  studied: Map<Asset, Holding>,
): Promise<void> {
  const gathered = await gatherEvidence(at, inventory, profile, testimony?.(profile.address) ?? {});
  const { evidence, used, depositors } = gathered;
  const splits = evidence.map(splitBalance);
  const chosen = zip(evidence, splits).filter(([{ asset }]) => isChosen(asset, only));
  const keep = (entry: Evidence, split: Split, exit: Exit): void =>
    void studied.set(entry.asset, { asset: entry.asset, balance: entry.balance, ...split, exit });
  for (const [entry, split] of chosen) keep(entry, split, unknown('The scan was cut short.'));
  findings.gaps.push(...gathered.gaps, ...chosen.flatMap(([{ silence }]) => silence ?? []));
  // The endpoint may have hidden logs, and the next one must not inherit that.
  if (evidence.some(({ silence }) => silence)) inventory.forget();
  findings.guards = guardsOf(evidence, splits);
  findings.transfers = chosen.flatMap(([{ transfers }]) => transfers);

  const movable = chosen.filter(([{ asset }]) => asset.standard !== 'erc721' || asset.tokenId !== null);
  const subjects = movable.map(([{ asset, balance }, { owed }]) => ({ asset, amount: balance - owed || balance }));
  // A token's second address shows the same balance and has no transfers; it falls with the first, and harmlessly.
  const isEcho = ({ token }: Asset): boolean =>
    evidence.some(
      (echo) =>
        echo.asset.token === token &&
        echo.silence &&
        evidence.some((real) => !real.silence && real.balance === echo.balance),
    );
  findings.guards = findings.guards.filter((guard) => !isEcho(guard));
  const atRisk = new Set(
    zip(evidence, splits).flatMap(([{ asset }, { stuck, owed, unclear }]) =>
      evidence.length <= SEARCH_GUARDS || stuck === 0n || owed + unclear > 0n ? [asset.token] : [],
    ),
  );
  const guards = findings.guards.filter(({ token }) => atRisk.has(token)).slice(0, SEARCH_GUARDS);
  const { mentions } = inventory.reading.history;
  const exits = await findExits(at, { profile, subjects, guards, mentions, used, depositors, hints, names });

  const stranded = subjects.filter((subject) => exits.get(subject)?.verdict === 'none-found');
  if (stranded.length > 0 && profile.proxy && !profile.wallet) {
    for (const [subject, exit] of await findUpgradeExits(at, profile.address, stranded, hints ?? []))
      exits.set(subject, exit);
  }

  const callers = [...exits.values()].flatMap(({ routes, upgrader }) =>
    [upgrader, ...routes.map(({ caller }) => caller)].filter(isPresent).flatMap(accountsOf),
  );
  const admins = evidence[0]?.admins ?? new Set();
  const newAdmins = new Set(callers.filter((caller) => !admins.has(caller)));
  for (const caller of newAdmins) admins.add(caller);
  for (const [[entry, split], subject] of zip(movable, subjects)) {
    const fromAdmin = entry.transfers.some(({ party }) => newAdmins.has(party));
    keep(entry, fromAdmin ? splitBalance(entry) : split, exits.get(subject) as Exit);
  }
}
