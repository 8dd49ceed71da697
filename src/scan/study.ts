import { gatherEvidence } from '../books/evidence';
import { type Evidence, splitBalance } from '../books/split';
import type { Snapshot } from '../chain/chain';
import { type Profile, profileOf, tokensKnownTo } from '../chain/profile';
import { type ExitQuery, unknown } from '../exits/find-exits';
import { readOwnLogs } from '../history/own-logs';
import { type Inventory, isChosen } from '../holdings/inventory';
import { type Address, checksum } from '../model/address';
import { type Asset, assetKey } from '../model/asset';
import { accountsOf } from '../model/authority';
import { isPresent, unique, uniqueBy, zip } from '../model/collections';
import { StuckFundsError } from '../model/errors';
import type { Balance, Exit, Holding, Split } from '../model/holding';
import { type ExamineOptions, type Findings, quickFindings } from './findings';
import { proveAhead, proveExits } from './prove';

const MAX_GUARDS = 100;
/** A search repeats its guards for each try, so it watches fewer than a plan does. */
const SEARCH_GUARDS = 12;
const MANY_LOOKUPS = 100;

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

/** Splits what an inventory holds and proves its exits. A failure of the endpoint becomes a gap. */
export async function study(at: Snapshot, inventory: Inventory, options: ExamineOptions): Promise<Findings> {
  const quick = quickFindings(inventory, options.only);
  const { address } = quick;
  const findings: Findings = {
    ...quick,
    gaps: [...quick.gaps],
    holdings: [],
    profile: null,
    guards: [],
    fromBlock: inventory.reading.history.from,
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
  const { ownLogs, history, gaps } = inventory.reading;
  if (ownLogs && history.ownCursor < at.block && gaps.length === 0)
    findings.gaps.push(`${checksum(address)}: some of its own logs are unread, so an admin may be missed. Scan again.`);
  inventory.save();
  findings.holdings = quick.holdings.map(
    (found) => studied.get(found.asset) ?? unsplit(found, 'The scan was cut short.'),
  );
  return findings;
}

/**
 * Where many transactions have to be looked up and none is known to be a deposit, all is most likely stuck, and the
 * exits can be searched meanwhile.
 */
async function guessAtQuery(
  at: Snapshot,
  { balances, reading }: Inventory,
  profile: Profile,
  only?: Address[],
): Promise<Pick<ExitQuery, 'subjects' | 'used'> | undefined> {
  const inflows = reading.history.transfers.filter(({ incoming }) => incoming);
  const isWorthIt = balances.length > SEARCH_GUARDS && inflows.filter(({ origin }) => !origin).length >= MANY_LOOKUPS;
  if (!isWorthIt || inflows.some(({ ownLogs, origin }) => ownLogs || origin === 'took-part')) return undefined;
  const subjects = balances.flatMap(({ asset, balance }) =>
    balance && isChosen(asset, only) ? [{ asset, amount: balance }] : [],
  );
  const used = await tokensKnownTo(at, profile, unique(balances.flatMap(({ asset }) => asset.token ?? [])));
  return used.size === 0 ? { subjects } : undefined;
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
  const { reading } = inventory;
  await readOwnLogs(at, reading, inventory.save);
  const common = { profile, mentions: reading.history.mentions, hints, names };
  const guess = await guessAtQuery(at, inventory, profile, only);
  const prove = guess ? proveAhead(at, { ...common, ...guess }) : (query: ExitQuery) => proveExits(at, query);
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
        !echo.reserved &&
        evidence.some((real) => !real.silence && real.balance === echo.balance),
    );
  findings.guards = findings.guards.filter((guard) => !isEcho(guard));
  const atRisk = new Set(
    zip(evidence, splits).flatMap(([{ asset }, { stuck, owed, unclear }]) =>
      evidence.length <= SEARCH_GUARDS || stuck === 0n || owed + unclear > 0n ? [asset.token] : [],
    ),
  );
  const guards = findings.guards.filter(({ token }) => atRisk.has(token)).slice(0, SEARCH_GUARDS);
  const exits = await prove({ ...common, subjects, guards, used, depositors });

  const callers = exits.flatMap(({ routes, upgrader }) =>
    [upgrader, ...routes.map(({ caller }) => caller)].filter(isPresent).flatMap(accountsOf),
  );
  const admins = evidence[0]?.admins ?? new Set();
  const newAdmins = new Set(callers.filter((caller) => !admins.has(caller)));
  for (const caller of newAdmins) admins.add(caller);
  for (const [[entry, split], exit] of zip(movable, exits)) {
    const fromAdmin = entry.transfers.some(({ party }) => newAdmins.has(party));
    keep(entry, fromAdmin ? splitBalance(entry) : split, exit);
  }
}
