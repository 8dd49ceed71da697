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
import { readSamples } from './samples';
import { tryTakingOut } from './take-out';
import { type Caller, findForeignPayouts, findPayouts, timesToTry } from './user-calls';
import { depositorsOf, findUsers, MAX_USERS, type User } from './users';
import { namesOf, readViews, type View, viewCalls } from './views';

const MAX_MATCHES = 8;

export interface SimulationsQuery {
  profile: Profile;
  history: History;
  contract: ContractFacts;
  /** All of the contract's, for its users and the size of its collections. */
  all: AssetBooks[];
  /** Those to be tried. */
  accounts: AssetBooks[];
}

/** One account while it is tried. */
interface Case {
  account: AssetBooks;
  users: User[];
  views: View[];
  matches: { data: Hex; word: number }[];
  simulations: Simulations;
}

function matchesOf({ facts, books }: AssetBooks, views: View[]): Case['matches'] {
  const sought = facts.balance - books.direct;
  const matches = views.flatMap(({ data, words }) =>
    words.flatMap((value, word) => (sought > 0n && value === sought ? [{ data, word }] : [])),
  );
  // A total that takes no arguments is likelier to be the contract's own count than one user's balance is.
  return matches.sort((a, b) => a.data.length - b.data.length).slice(0, MAX_MATCHES);
}

async function openCases(
  at: Snapshot,
  { profile, history, contract, all, accounts }: SimulationsQuery,
): Promise<Case[]> {
  const [users, samples] = await Promise.all([
    findUsers(at, profile, history, all, new Set([...contract.admins, ...(contract.namedPayees ?? [])])),
    Promise.all(accounts.map(({ facts, ties }) => (ties.length > 0 ? readSamples(at, history, facts) : undefined))),
  ]);
  const usersOf = zip(accounts, samples).map(([account, sample]) => {
    const own = [...depositorsOf(account).slice(0, 3), ...(sample?.payers ?? [])].filter(
      ({ address }) => !contract.admins.has(address),
    );
    return sample ? uniqueBy([...own, ...users], ({ address }) => address).slice(0, MAX_USERS) : users;
  });
  const nameOf = (selector: Hex): string =>
    contract.signatures?.get(selector) ?? signatureIn(profile.functions, selector) ?? selector;
  const calls = accounts.map(({ facts }, index) =>
    viewCalls(profile, facts.asset, usersOf[index] ?? [], samples[index]?.words),
  );
  return zip(accounts, await readViews(at, profile, calls)).map(([account, views], index): Case => {
    const matches = account.ties.length > 0 ? matchesOf(account, views) : [];
    const seen = {
      matchingViews: matches.map(({ data }) => data.slice(0, 10)),
      movedBetweenOthers: Boolean(samples[index]?.payers.length),
    };
    return {
      account,
      users: usersOf[index] ?? [],
      views,
      matches,
      simulations: { ...seen, takeOut: null, payouts: [], triedLater: false, nameOf },
    };
  });
}

/** A view that is told the token and nothing else, and answers with the bare balance, counts nothing. */
function viewsThatCount({ account: { facts }, views }: Case, profile: Profile, collection: AssetBooks[]): Hex[] {
  const { asset } = facts;
  const bare =
    asset.standard === 'erc721' ? BigInt(collection.filter((other) => other.facts.balance > 0n).length) : facts.balance;
  const names = namesOf(asset, profile);
  const isBareBalance = ({ data, words }: View): boolean => {
    const [first = '', ...rest] = wordsIn(data);
    return (
      names.includes(first) &&
      rest.every((word) => BigInt(`0x${word}`) === asset.tokenId) &&
      words.length === 1 &&
      words[0] === bare
    );
  };
  return views.filter((view) => !isBareBalance(view)).map(({ data }) => data);
}

type UsersDraws = Pick<Simulations, 'payouts' | 'accrual'>;

/** A sender whose mistake the admin has credited as a deposit can draw on it too. */
async function drawsOnSurplus(
  caller: Caller,
  { account: { facts, books }, users, views, matches }: Case,
): Promise<UsersDraws> {
  const senders = await sendersToTry(caller.at, caller.profile, facts.asset, presentFrom(books, 'stranger'));
  const isDepositor = ({ address }: User): boolean => books.credits.has(address);
  const [byUsers, bySenders, accrual] = await Promise.all([
    findPayouts(caller, facts.asset, [...users, ...senders.filter(isDepositor)], matches),
    // No view excuses a payout to a sender who has never deposited.
    findPayouts(
      caller,
      facts.asset,
      senders.filter((sender) => !isDepositor(sender)),
      [],
    ),
    findAccrual(caller, facts.asset, users, views),
  ]);
  return { payouts: [...byUsers, ...bySenders], accrual };
}

async function drawsOn(caller: Caller, cases: Case[]): Promise<Map<Case, UsersDraws>> {
  const tied = cases.filter(({ account }) => account.ties.length > 0);
  const foreign = cases.filter(({ account }) => account.ties.length === 0);
  const assets = foreign.map(({ account }) => account.facts.asset);
  const [onSurplus, payouts] = await Promise.all([
    Promise.all(tied.map((each) => drawsOnSurplus(caller, each))),
    findForeignPayouts(caller, assets, foreign[0]?.users ?? []),
  ]);
  return new Map([
    ...zip(tied, onSurplus),
    ...zip(
      foreign,
      payouts.map((found) => ({ payouts: found })),
    ),
  ]);
}

/** Reads the views of each account, and simulates both vetoes wherever there is evidence for them to overturn. */
export async function runSimulations(at: Snapshot, query: SimulationsQuery): Promise<Simulations[]> {
  const { profile, contract, all, accounts } = query;
  if (accounts.length === 0) return [];
  const [cases, canSimulate] = await Promise.all([openCases(at, query), supportsOverrides(at)]);
  const open = cases.filter(
    ({ account, simulations }) => canSimulate && (account.ties.length === 0 || surplusShownBy(account, simulations)),
  );
  const collections = groupBy(all, ({ facts }) => facts.asset.token);
  const takeOuts = open.map((each) => {
    const { facts, books } = each.account;
    const views = viewsThatCount(each, profile, collections.get(facts.asset.token) ?? []);
    return { asset: facts.asset, amount: leftOf(presentFrom(books, 'stranger')), views };
  });
  const needsTime = open.some(({ account, users }) => account.ties.length > 0 || users.length > 0);
  const times = needsTime ? timesToTry(at) : Promise.resolve([]);
  const [taken, draws, { length }] = await Promise.all([
    tryTakingOut(at, profile, takeOuts),
    times.then((found) => drawsOn({ at, profile, contract, times: found }, open)),
    times,
  ]);
  const results = new Map(
    open.map((each, index) => [each, { takeOut: taken[index] ?? null, ...draws.get(each), triedLater: length > 1 }]),
  );
  return cases.map((each) => ({ ...each.simulations, ...results.get(each) }));
}
