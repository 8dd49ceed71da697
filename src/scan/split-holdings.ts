import type { Profile } from '../authority/profile';
import type { ContractFacts } from '../books/facts';
import { type BooksSubject, gatherFacts } from '../books/gather/gather-facts';
import { keepBooks, withExits } from '../books/keep-books';
import { openBooks } from '../books/rules/open-books';
import type { Snapshot } from '../chain/chain';
import { unknown } from '../exits/find-exits';
import { isRescueFunction } from '../exits/known-functions';
import { readOwnLogs } from '../history/logs/own-logs';
import { readAssetBalances } from '../holdings/balances';
import { type Inventory, isChosen } from '../holdings/inventory';
import { type Address, checksum } from '../model/address';
import { type Asset, assetKey, tokenOrZero } from '../model/asset';
import { StuckFundsError } from '../model/errors';
import type { Balance, Holding } from '../model/holding';
import { uniqueBy, zip } from '../model/utils/collections';
import { appraisalOf, findSpam, isBelow, readWorths } from './appraise';
import type { ContractScan, ContractScanOptions } from './contract-scan';
import { exitQueryOf, guardsOf } from './guards';
import { learnFromExits } from './learn-from-exits';
import { prefetchExits } from './prefetch';
import { unloggedTokens, unreadBusinessGap } from './unread-history';

const CUT_SHORT = 'The scan was cut short.';

/** A balance whose books were not kept, so all of it is unclear. */
export function unsplit(held: Balance): Holding {
  const reason = held.problem ? `It could not be read: ${held.problem}.` : CUT_SHORT;
  const nothing = {
    stuck: 0n,
    owed: 0n,
    evidence: null,
    claims: [],
    lots: [],
    repaid: 0n,
    deposits: [],
  };
  return {
    ...held,
    ...nothing,
    usd: null,
    spam: null,
    unclear: held.balance ?? 0n,
    reason,
    exit: unknown(reason),
  };
}

/** What is held, and what a ticket asks about though none of it is left. */
async function subjectsOf(
  at: Snapshot,
  { target, balances }: Inventory,
  { follow }: ContractScanOptions,
): Promise<BooksSubject[]> {
  const heldKeys = new Set(balances.map(({ asset }) => assetKey(asset)));
  const followed = uniqueBy(follow?.(target.address) ?? [], assetKey);
  const notHeld = followed
    .filter((id) => !heldKeys.has(assetKey(id)))
    .map((id) => ({ holder: target.address, id }));
  const emptied = (await readAssetBalances(at, notHeld)).filter(({ balance }) => balance === 0n);
  const subjects: BooksSubject[] = [];
  for (const { asset, balance } of [...balances, ...emptied]) {
    if (balance !== null) subjects.push({ asset, balance });
  }
  return subjects;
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

/**
 * A failure that the tool can word is returned, to be reported as a gap. Any other is a bug, and is
 * thrown on.
 */
export function asStuckFundsError(error: unknown): StuckFundsError {
  if (error instanceof StuckFundsError) return error;
  throw error;
}

export const cutShort = (address: Address, { message, why }: StuckFundsError): string =>
  `${checksum(address)} could not be scanned in full: ${message} (${why}). Scan again.`;

function simulationGap({ limits: { simulationFault } }: Snapshot): string[] {
  if (!simulationFault) return [];
  return [
    `The endpoint failed a simulation (${simulationFault}), so stuck funds may be called unclear. Scan again.`,
  ];
}

/** Keeps the books of an inventory, and proves the exits of what it holds. */
export async function splitAndProve(
  at: Snapshot,
  inventory: Inventory,
  profile: Profile,
  options: ContractScanOptions,
): Promise<SplitHoldings> {
  const { hints, names, withoutExits, isToBePaid } = options;
  const { reading, only } = inventory;
  const { history } = reading;
  const { holder } = history;

  // Read the facts. Prices, and exits where their query can be guessed, are asked for meanwhile.
  const [subjects] = await Promise.all([
    subjectsOf(at, inventory, options),
    readOwnLogs(at, reading, inventory.save),
  ]);
  const baseQuery = {
    profile,
    mentions: history.mentions,
    lacksRoles: history.sampledFrom !== null,
    hints,
    names,
  };
  const prove = withoutExits ? async () => [] : await prefetchExits(at, inventory, baseQuery);
  const toPrice = withoutExits ? [] : subjects.filter(({ balance }) => balance > 0n);
  const pricing = readWorths(at, holder, toPrice);
  const records = options.records?.(holder) ?? {};
  const [facts] = await Promise.all([
    gatherFacts(at, { inventory, profile, subjects, records, isRescueFunction, isToBePaid }),
    pricing,
  ]);
  let contract: ContractFacts = { ...facts.contract, signatures: names, isToBePaid };
  if (options.fromExits) contract = withExits(contract, options.fromExits);
  const accounts = openBooks(contract, facts.assets);
  const held = accounts.filter((account) => account.facts.balance > 0n);
  const unlogged = unloggedTokens(inventory, held);

  // Choose the holdings that need an exit, and those that an exit must not lower.
  const followedTokens = (options.follow?.(holder) ?? []).map(tokenOrZero);
  const namedTokens = [...(options.only ?? []), ...followedTokens];
  const listedTokens = new Set([...(options.tokens ?? []), ...namedTokens]);
  const spam = withoutExits
    ? new Map<Asset, string>()
    : await findSpam(at, holder, held, listedTokens, pricing);
  const worths = await pricing;
  const isSmall = (asset: Asset): boolean =>
    !namedTokens.includes(tokenOrZero(asset)) && isBelow(options.minUsd, asset, worths);
  function needsExit(asset: Asset): boolean {
    if (withoutExits || !isChosen(asset, only) || isSmall(asset)) return false;
    return !(options.passesOverSpam && spam.has(asset));
  }
  const { guards, bystanders } = guardsOf(held, { unlogged, spam, ignored: inventory.ignored });
  const exitQuery = { ...baseQuery, ...exitQueryOf(holder, held, guards, needsExit) };

  // The books and the exits are worked out side by side.
  const [booksWithoutExits, exitsOrFailure] = await Promise.all([
    keepBooks(at, profile, reading, contract, accounts),
    prove(exitQuery).catch(asStuckFundsError),
  ]);
  const hasExitSearchFailed = exitsOrFailure instanceof StuckFundsError;
  const provedExits = hasExitSearchFailed ? [] : zip(exitQuery.subjects, exitsOrFailure);

  // An exit may show an admin or a withdrawal function that the books did not know of. They are
  // then kept once more.
  let books = booksWithoutExits;
  const fromExits = await learnFromExits(
    at,
    profile,
    { ...facts, contract },
    provedExits,
    books.splits,
  );
  if (fromExits) {
    contract = withExits(contract, fromExits);
    books = await keepBooks(at, profile, reading, contract, openBooks(contract, facts.assets));
  }

  const exitByAsset = new Map(provedExits.map(([{ asset }, exit]) => [asset, exit]));
  const holdings: Holding[] = [];
  const emptied: Holding[] = [];
  const belowMinUsd: Holding[] = [];
  for (const [{ asset, balance }, split] of zip(subjects, books.splits)) {
    if (!isChosen(asset, only)) continue;
    const exit =
      exitByAsset.get(asset) ?? unknown(needsExit(asset) ? CUT_SHORT : 'None was sought.');
    const holding = { asset, balance, ...split, exit, ...appraisalOf(asset, worths, spam) };
    if (balance === 0n) emptied.push(holding);
    else if (isSmall(asset)) belowMinUsd.push(holding);
    else holdings.push(holding);
  }

  const gaps = [...facts.gaps, ...books.gaps];
  for (const [account, gap] of unlogged) {
    if (isChosen(account.facts.asset, only)) gaps.push(gap);
  }
  for (const { exit } of holdings) gaps.push(...(exit.gaps ?? []));
  gaps.push(...unreadBusinessGap(inventory, profile, holdings));
  if (hasExitSearchFailed) gaps.push(cutShort(holder, exitsOrFailure));
  gaps.push(...simulationGap(at));

  return {
    holdings,
    coin: facts.assets.find(({ asset }) => asset.token === null),
    emptied,
    belowMinUsd,
    unpriced: !worths,
    guards,
    bystanders,
    admins: [...contract.adminAccounts],
    fromExits,
    gaps,
  };
}
