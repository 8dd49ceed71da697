import type { Profile } from '../../authority/profile';
import type { Snapshot } from '../../chain/chain';
import { signatureIn } from '../../chain/code/function-names';
import { supportsOverrides } from '../../chain/simulate/state-overrides';
import type { Hex } from '../../model/address';
import type { History } from '../../model/history';
import { groupBy, uniqueBy, zip } from '../../model/utils/collections';
import type { ContractFacts, Simulations } from '../facts';
import { leftOf, presentFrom } from '../lots/books';
import { type AssetBooks, surplusShownBy } from '../rules/evidence';
import { findAccrual } from './accrual';
import { wordsIn } from './arguments';
import { sendersToTry } from './known-senders';
import { readSamples, type Samples } from './samples';
import { tryTakingOut } from './take-out';
import { findForeignPayouts, findPayouts, timesToTry, type UserCallContext } from './user-calls';
import { depositorsOf, findUsers, MAX_USERS, type User } from './users';
import { namesOf, readViews, type View, viewCalls } from './views';

const MAX_MATCHES = 8;

export interface SimulationsQuery {
  profile: Profile;
  history: History;
  contract: ContractFacts;
  /** The books of every asset, which show the contract's users and the size of its collections. */
  allBooks: AssetBooks[];
  /** The books of the assets to be tried. */
  toTry: AssetBooks[];
}

/** One asset while it is tried. */
interface Case {
  assetBooks: AssetBooks;
  users: User[];
  views: View[];
  /** The words of views that equal the balance less the direct inflows. */
  matches: { data: Hex; word: number }[];
  simulations: Simulations;
}

function matchesOf({ facts, books }: AssetBooks, views: View[]): Case['matches'] {
  const sought = facts.balance - books.direct;
  if (sought <= 0n) return [];
  const matches: Case['matches'] = [];
  for (const { data, words } of views) {
    for (const [word, value] of words.entries()) {
      if (value === sought) matches.push({ data, word });
    }
  }
  // A total that takes no arguments is likelier to be the contract's own count than one user's
  // balance is.
  return matches.sort((a, b) => a.data.length - b.data.length).slice(0, MAX_MATCHES);
}

/** For an asset that the contract uses: that asset's own users first, and then the contract's. */
function usersOfAsset(
  { admins }: ContractFacts,
  assetBooks: AssetBooks,
  { payers }: Samples,
  contractUsers: User[],
): User[] {
  const candidates = [...depositorsOf(assetBooks).slice(0, 3), ...payers];
  const assetUsers = candidates.filter(({ address }) => !admins.has(address));
  return uniqueBy([...assetUsers, ...contractUsers], ({ address }) => address).slice(0, MAX_USERS);
}

/** Finds each asset's users and reads its views. Nothing is simulated yet. */
async function openCases(
  at: Snapshot,
  { profile, history, contract, allBooks, toTry }: SimulationsQuery,
): Promise<Case[]> {
  const insiders = new Set([...contract.admins, ...(contract.namedPayees ?? [])]);
  const samplesIfTied = ({ facts, ties }: AssetBooks): Promise<Samples> | undefined =>
    ties.length > 0 ? readSamples(at, history, facts) : undefined;
  const [contractUsers, samplesByAsset] = await Promise.all([
    findUsers(at, profile, history, allBooks, insiders),
    Promise.all(toTry.map(samplesIfTied)),
  ]);
  const assets = zip(toTry, samplesByAsset).map(([assetBooks, samples]) => ({
    assetBooks,
    samples,
    users: samples ? usersOfAsset(contract, assetBooks, samples, contractUsers) : contractUsers,
  }));
  const calls = assets.map(({ assetBooks, users, samples }) =>
    viewCalls(profile, assetBooks.facts.asset, users, samples?.words),
  );
  const viewsByAsset = await readViews(at, profile, calls);

  const nameOf = (selector: Hex): string =>
    contract.signatures?.get(selector) ?? signatureIn(profile.functions, selector) ?? selector;
  return zip(assets, viewsByAsset).map(([{ assetBooks, users, samples }, views]): Case => {
    const matches = assetBooks.ties.length > 0 ? matchesOf(assetBooks, views) : [];
    const simulations: Simulations = {
      matchingViews: matches.map(({ data }) => data.slice(0, 10)),
      movedBetweenOthers: Boolean(samples?.payers.length),
      takeOut: null,
      payouts: [],
      triedLater: false,
      nameOf,
    };
    return { assetBooks, users, views, matches, simulations };
  });
}

/**
 * The views that must not change when the asset is taken out. One such as `balance(token)`, which
 * is told only the asset and answers with the bare balance, is left out: it keeps no count.
 */
function viewsThatCount(
  { assetBooks: { facts }, views }: Case,
  profile: Profile,
  collection: AssetBooks[],
): Hex[] {
  const { asset } = facts;
  // For an ERC-721, the bare balance is how many of the collection's ids the contract holds.
  const countIds = (): bigint => BigInt(collection.filter((id) => id.facts.balance > 0n).length);
  const bareBalance = asset.standard === 'erc721' ? countIds() : facts.balance;
  const names = namesOf(asset, profile);
  function isBareBalance({ data, words }: View): boolean {
    const [firstArgument = '', ...laterArguments] = wordsIn(data);
    if (!names.includes(firstArgument)) return false;
    if (laterArguments.some((word) => BigInt(`0x${word}`) !== asset.tokenId)) return false;
    return words.length === 1 && words[0] === bareBalance;
  }
  return views.filter((view) => !isBareBalance(view)).map(({ data }) => data);
}

type UsersDraws = Pick<Simulations, 'payouts' | 'accrual'>;

/** A sender whose mistake the admin has credited as a deposit can draw on it too. */
async function drawsOnSurplus(
  caller: UserCallContext,
  { assetBooks: { facts, books }, users, views, matches }: Case,
): Promise<UsersDraws> {
  const mistakes = presentFrom(books, 'stranger');
  const senders = await sendersToTry(caller.at, caller.profile, facts.asset, mistakes);
  const isDepositor = ({ address }: User): boolean => books.depositsByAccount.has(address);
  const depositingSenders = senders.filter(isDepositor);
  const otherSenders = senders.filter((sender) => !isDepositor(sender));
  const [byUsers, bySenders, accrual] = await Promise.all([
    findPayouts(caller, facts.asset, [...users, ...depositingSenders], matches),
    // No view excuses a payout to a sender who has never deposited.
    findPayouts(caller, facts.asset, otherSenders, []),
    findAccrual(caller, facts.asset, users, views),
  ]);
  return { payouts: [...byUsers, ...bySenders], accrual };
}

async function drawsOn(caller: UserCallContext, cases: Case[]): Promise<Map<Case, UsersDraws>> {
  const tied = cases.filter(({ assetBooks }) => assetBooks.ties.length > 0);
  const foreign = cases.filter(({ assetBooks }) => assetBooks.ties.length === 0);
  const assets = foreign.map(({ assetBooks }) => assetBooks.facts.asset);
  const [onSurplus, foreignPayouts] = await Promise.all([
    Promise.all(tied.map((tiedCase) => drawsOnSurplus(caller, tiedCase))),
    findForeignPayouts(caller, assets, foreign[0]?.users ?? []),
  ]);
  const onForeign = foreignPayouts.map((payouts) => ({ payouts }));
  return new Map([...zip(tied, onSurplus), ...zip(foreign, onForeign)]);
}

/**
 * Reads the views for each asset, and simulates both vetoes wherever there is evidence for them to
 * overturn.
 */
export async function runSimulations(
  at: Snapshot,
  query: SimulationsQuery,
): Promise<Simulations[]> {
  const { profile, contract, allBooks, toTry } = query;
  if (toTry.length === 0) return [];
  const [cases, canSimulate] = await Promise.all([openCases(at, query), supportsOverrides(at)]);
  const hasEvidence = ({ assetBooks, simulations }: Case): boolean =>
    assetBooks.ties.length === 0 || surplusShownBy(assetBooks, simulations) !== undefined;
  const toSimulate = canSimulate ? cases.filter(hasEvidence) : [];

  const collections = groupBy(allBooks, ({ facts }) => facts.asset.token);
  const takeOuts = toSimulate.map((assetCase) => {
    const { facts, books } = assetCase.assetBooks;
    const views = viewsThatCount(assetCase, profile, collections.get(facts.asset.token) ?? []);
    return { asset: facts.asset, amount: leftOf(presentFrom(books, 'stranger')), views };
  });
  const needsTime = toSimulate.some(
    ({ assetBooks, users }) => assetBooks.ties.length > 0 || users.length > 0,
  );
  const findingTimes = needsTime ? timesToTry(at) : Promise.resolve([]);
  const [takeOutResults, draws, times] = await Promise.all([
    tryTakingOut(at, profile, takeOuts),
    findingTimes.then((times) => drawsOn({ at, profile, contract, times }, toSimulate)),
    findingTimes,
  ]);

  for (const [assetCase, takeOut] of zip(toSimulate, takeOutResults)) {
    assetCase.simulations = {
      ...assetCase.simulations,
      takeOut,
      ...draws.get(assetCase),
      triedLater: times.length > 1,
    };
  }
  return cases.map(({ simulations }) => simulations);
}
