// The order in which callers and kinds of exit are tried.
import type { Profile } from '../authority/profile';
import type { Snapshot } from '../chain/chain';
import type { ProbeOptions } from '../chain/simulate/probe';
import type { Address } from '../model/address';
import { type Asset, tokenOrZero } from '../model/asset';
import type { Mention } from '../model/history';
import { unique, zip } from '../model/utils/collections';
import { searchEnablingCalls, searchOpenApprovals } from './enabling/search-enabling';
import type { Attempts, ExitSubject } from './exit';
import { isSettled, type Ranked, rankAttempts } from './rank-routes';
import type { Names } from './search/argument-orders';
import { ANYONE, type CandidateCaller, CandidateCallers } from './search/candidate-callers';
import { searchCarrying } from './search/carried';
import { searchControllers } from './search/controllers';
import { searchNearMisses } from './search/near-misses';
import { searchPayingSafes } from './search/paying-a-safe';
import { Search } from './search/search';
import { searchSimilarTokens } from './search/similar-tokens';
import { proveByCalls } from './search/without-state-overrides';
import { searchSequences } from './sequences/search-sequences';

export interface ExitQuery {
  profile: Profile;
  subjects: ExitSubject[];
  /** Holdings that an exit must not lower. */
  guards?: Asset[];
  mentions?: Map<Address, Mention>;
  /** `mentions` may lack some whom the contract's logs name as admins. */
  lacksRoles?: boolean;
  /** Tokens that the contract knows of, which functions of their own may move. */
  used?: Set<Address>;
  depositors?: Set<Address>;
  hints?: Address[] | undefined;
  names?: Names | undefined;
  probe?: ProbeOptions;
  /** A way out is known already, so only the nearest callers and the plain calls are tried. */
  onlyPlainCalls?: boolean;
}

/** Accounts that a function might insist on paying, the likeliest first. */
function knownAccounts({ profile, mentions = new Map(), hints = [] }: ExitQuery): Address[] {
  return unique([...profile.listed, ...hints, ...profile.named, ...mentions.keys()]);
}

/** The routes that the search has so far for each subject, best first. */
function rankFound(search: Search, subjects: ExitSubject[], hints: Address[]): Promise<Ranked[][]> {
  const holder = search.around.profile.address;
  return Promise.all(
    subjects.map((subject) =>
      rankAttempts(search.at, holder, search.found.get(subject) ?? [], hints),
    ),
  );
}

async function unsettledAmong(
  search: Search,
  subjects: ExitSubject[],
  hints: Address[],
): Promise<ExitSubject[]> {
  const ranked = await rankFound(search, subjects, hints);
  return subjects.filter((_, index) => !ranked[index]?.some(isSettled));
}

/** Also repeats the calls whose payee was not found, since this wave may bring that account. */
async function simulateWave(
  search: Search,
  subjects: ExitSubject[],
  callers: CandidateCaller[],
  hints: Address[],
): Promise<void> {
  const retries = subjects.map(
    (subject): Attempts => [subject, search.unpaid.get(subject)?.splice(0) ?? []],
  );
  await Promise.all([search.prove(retries), searchSimilarTokens(search, subjects, callers, hints)]);
}

/** For an endpoint without state overrides. */
async function callWave(
  search: Search,
  subjects: ExitSubject[],
  callers: CandidateCaller[],
): Promise<void> {
  const { at, around } = search;
  const proven = await Promise.all(
    subjects.map((subject) => proveByCalls(at, around.profile, subject, callers)),
  );
  for (const [subject, attempts] of zip(subjects, proven)) search.record(subject, attempts);
}

function candidateCallersFor(at: Snapshot, query: ExitQuery): CandidateCallers {
  const { profile, mentions = new Map(), depositors = [], hints = [], lacksRoles } = query;
  const tokens = query.subjects.map(({ asset }) => tokenOrZero(asset));
  const bystanders = new Set([...depositors, ...tokens]);
  return new CandidateCallers(at, { profile, mentions, lacksRoles, hints, bystanders });
}

/** For what no plain call moves whole: other arguments, and then several calls. */
async function searchFurther(
  search: Search,
  query: ExitQuery,
  subjects: ExitSubject[],
): Promise<void> {
  const { profile, hints = [], probe } = query;
  const tokens = new Set(query.subjects.map(({ asset }) => tokenOrZero(asset)));
  const payees = knownAccounts(query).filter(
    (account) => account !== profile.address && !tokens.has(account),
  );
  const notWhole = subjects.filter((subject) =>
    (search.found.get(subject) ?? []).every(({ partial }) => partial),
  );
  await searchNearMisses(search, notWhole, payees);
  // The searches below begin from today's state.
  if (probe?.setup) return;
  const unmoved = (): ExitSubject[] =>
    subjects.filter((subject) => !search.found.get(subject)?.length);
  await Promise.all([searchPayingSafes(search, unmoved()), searchCarrying(search, unmoved())]);
  await searchSequences(search, unmoved());
  const ranked = await rankFound(search, subjects, hints);
  // These have no route, or only routes whose caller is an unknown contract.
  const beyondReach = subjects.filter((_, index) =>
    ranked[index]?.every(({ route }) => route.caller?.kind === 'contract'),
  );
  await searchEnablingCalls(search, beyondReach);
}

/**
 * Tries callers from the nearest outwards, and then the less usual kinds of exit, until each
 * subject has a good one.
 */
export async function searchWaves(
  at: Snapshot,
  query: ExitQuery,
  subjects: ExitSubject[],
  hasOverrides: boolean,
): Promise<Search> {
  const { profile, guards = [], used = new Set(), depositors = new Set() } = query;
  const { hints = [], probe = {}, onlyPlainCalls } = query;
  const nearPayees = unique([...profile.named, ...hints, ...profile.listed, ...profile.stored]);
  const around = { profile, guards, payees: nearPayees, used, depositors, probe };
  const search = new Search(at, around, query.names ?? new Map());
  const candidates = candidateCallersFor(at, query);
  const waves = onlyPlainCalls ? candidates.ownWaves() : candidates.waves();
  let pending = subjects;
  let isFirstWave = true;
  for await (const wave of waves) {
    const callers = isFirstWave ? [ANYONE, ...wave] : wave;
    isFirstWave = false;
    if (callers.length === 0) continue;
    if (hasOverrides) {
      // A function may pay an address that only a later wave finds.
      const accounts = wave.map(({ address }) => address);
      around.payees = unique([...profile.named, ...accounts, ...nearPayees]);
      await simulateWave(search, pending, callers, hints);
    } else {
      await callWave(search, pending, callers);
    }
    pending = await unsettledAmong(search, pending, hints);
    if (pending.length === 0) break;
  }
  if (!hasOverrides) return search;
  if (pending.length > 0 && !onlyPlainCalls) {
    search.unknownCallers = [...candidates.unsearched];
    around.payees = unique([...nearPayees, ...around.payees]);
    await searchControllers(search, pending, hints);
    pending = await unsettledAmong(search, pending, hints);
    await searchFurther(search, query, pending);
  }
  if (!probe.setup) await searchOpenApprovals(search, subjects);
  return search;
}
