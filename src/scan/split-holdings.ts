import type { Profile } from '../authority/profile';
import { type BooksSubject, gatherFacts } from '../books/gather/gather-facts';
import { keepBooks, withExits } from '../books/keep-books';
import { openBooks } from '../books/rules/open-books';
import type { Snapshot } from '../chain/chain';
import { unknown } from '../exits/find-exits';
import { isRescueFunction } from '../exits/known-functions';
import { readOwnLogs } from '../history/logs/own-logs';
import { readWanted } from '../holdings/balances';
import { type Inventory, isChosen } from '../holdings/inventory';
import { type Address, checksum } from '../model/address';
import { type Asset, assetKey, tokenOrZero } from '../model/asset';
import { StuckFundsError } from '../model/errors';
import type { Balance, Holding } from '../model/holding';
import { uniqueBy, zip } from '../model/utils/collections';
import { appraisalOf, findSpam, isBelow, readWorths } from './appraise';
import type { ContractScan, ScanOptions } from './contract-scan';
import { exitQueryOf, guardsOf } from './guards';
import { learnFromExits } from './learn-from-exits';
import { prefetchExits } from './prefetch';
import { unloggedTokens, unreadBusinessGap } from './unread-history';

const CUT_SHORT = 'The scan was cut short.';

export function unsplit(found: Balance): Holding {
  const reason = found.problem ? `It could not be read: ${found.problem}.` : CUT_SHORT;
  const nothing = { stuck: 0n, owed: 0n, evidence: null, claims: [], lots: [], repaid: 0n, deposits: [] };
  return { ...found, ...nothing, usd: null, spam: null, unclear: found.balance ?? 0n, reason, exit: unknown(reason) };
}

/** What is held, and what a ticket asks about though none of it is left. */
async function subjectsOf(
  at: Snapshot,
  { target, balances }: Inventory,
  { follow }: ScanOptions,
): Promise<BooksSubject[]> {
  const known = new Set(balances.map(({ asset }) => assetKey(asset)));
  const gone = uniqueBy(follow?.(target.address) ?? [], assetKey).filter((id) => !known.has(assetKey(id)));
  const emptied = await readWanted(
    at,
    gone.map((id) => ({ holder: target.address, id })),
  );
  return [...balances, ...emptied.filter(({ balance }) => balance === 0n)].flatMap(({ asset, balance }) =>
    balance === null ? [] : [{ asset, balance }],
  );
}

export type SplitHoldings = Pick<
  ContractScan,
  | 'holdings'
  | 'emptied'
  | 'belowMinUsd'
  | 'unpriced'
  | 'guards'
  | 'bystanders'
  | 'admins'
  | 'fromExits'
  | 'coin'
  | 'gaps'
>;

export function asGap(error: unknown): StuckFundsError {
  if (error instanceof StuckFundsError) return error;
  throw error;
}

export const cutShort = (address: Address, { message, why }: StuckFundsError): string =>
  `${checksum(address)} could not be scanned in full: ${message} (${why}). Scan again.`;

const simulationGap = ({ limits: { simulationFault } }: Snapshot): string[] =>
  simulationFault
    ? [`The endpoint failed a simulation (${simulationFault}), so stuck funds may be called unclear. Scan again.`]
    : [];

/** Keeps the books of an inventory, and proves the exits of what it holds. */
export async function splitAndProve(
  at: Snapshot,
  inventory: Inventory,
  profile: Profile,
  options: ScanOptions,
): Promise<SplitHoldings> {
  const { hints, names, withoutExits, isToBePaid } = options;
  const { reading, only } = inventory;
  const { history } = reading;
  const { holder } = history;
  const [subjects] = await Promise.all([subjectsOf(at, inventory, options), readOwnLogs(at, reading, inventory.save)]);
  const common = { profile, mentions: history.mentions, lacksRoles: history.sampledFrom !== null, hints, names };
  const prove = withoutExits ? async () => [] : await prefetchExits(at, inventory, common);
  const pricing = readWorths(at, holder, withoutExits ? [] : subjects.filter(({ balance }) => balance > 0n));

  const records = options.records?.(holder) ?? {};
  const [facts] = await Promise.all([
    gatherFacts(at, { inventory, profile, subjects, records, isRescueFunction, isToBePaid }),
    pricing,
  ]);
  const known = { ...facts.contract, signatures: names, isToBePaid };
  const contract = options.fromExits ? withExits(known, options.fromExits) : known;
  const accounts = openBooks(contract, facts.assets);
  const held = accounts.filter((account) => account.facts.balance > 0n);
  const unlogged = unloggedTokens(inventory, held);
  const named = [...(options.only ?? []), ...(options.follow?.(holder) ?? []).map(tokenOrZero)];
  const spam = withoutExits
    ? new Map()
    : await findSpam(at, holder, held, new Set([...(options.tokens ?? []), ...named]), pricing);
  const worths = await pricing;
  const isSmall = (asset: Asset): boolean =>
    !named.includes(tokenOrZero(asset)) && isBelow(options.minUsd, asset, worths);
  const isWanted = (asset: Asset): boolean =>
    !withoutExits && isChosen(asset, only) && !isSmall(asset) && !(options.passesOverSpam && spam.has(asset));

  const { guards, bystanders } = guardsOf(
    held,
    (account) => unlogged.has(account),
    inventory.ignored,
    (asset) => spam.has(asset),
  );
  const query = { ...common, ...exitQueryOf(holder, held, guards, isWanted) };
  const [first, proved] = await Promise.all([
    keepBooks(at, profile, reading, contract, accounts),
    prove(query).catch(asGap),
  ]);
  const provedExits = proved instanceof StuckFundsError ? [] : zip(query.subjects, proved);
  const exits = new Map(provedExits.map(([{ asset }, exit]) => [asset, exit]));
  const fromExits = await learnFromExits(at, profile, { ...facts, contract }, provedExits, first.splits);
  const informed = fromExits && withExits(contract, fromExits);
  const kept = informed ? await keepBooks(at, profile, reading, informed, openBooks(informed, facts.assets)) : first;

  const chosen = zip(subjects, kept.splits).filter(([{ asset }]) => isChosen(asset, only));
  const all = chosen.map(([{ asset, balance }, split]): Holding => {
    const exit = exits.get(asset) ?? unknown(isWanted(asset) ? CUT_SHORT : 'None was sought.');
    return { asset, balance, ...split, exit, ...appraisalOf(asset, worths, spam) };
  });
  const holdings = all.filter(({ asset, balance }) => balance !== 0n && !isSmall(asset));
  const gaps = [
    ...facts.gaps,
    ...kept.gaps,
    ...[...unlogged].flatMap(([{ facts }, gap]) => (isChosen(facts.asset, only) ? [gap] : [])),
    ...holdings.flatMap(({ exit }) => exit.gaps ?? []),
    ...unreadBusinessGap(inventory, profile, holdings),
    ...(proved instanceof StuckFundsError ? [cutShort(holder, proved)] : []),
    ...simulationGap(at),
  ];
  const belowMinUsd = all.filter(({ asset, balance }) => balance !== 0n && isSmall(asset));
  return {
    holdings,
    coin: facts.assets.find(({ asset }) => asset.token === null),
    emptied: all.filter(({ balance }) => balance === 0n),
    belowMinUsd,
    unpriced: !worths,
    guards,
    bystanders,
    admins: [...(informed ?? contract).adminAccounts],
    fromExits,
    gaps,
  };
}
