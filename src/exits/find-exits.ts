import type { Profile } from '../authority/profile';
import { authorityFor } from '../authority/resolve-authority';
import { transferCall } from '../chain/assets';
import type { Snapshot } from '../chain/chain';
import { filterDisallowed } from '../chain/contracts/releasable';
import { explorerAdvice } from '../chain/explorer-advice';
import { changeOf, type ProbeOptions, tryEach } from '../chain/simulate/probe';
import { supportsOverrides } from '../chain/simulate/state-overrides';
import { type Address, checksum } from '../model/address';
import { type Asset, tokenOrZero } from '../model/asset';
import { type Authority, authorityGaps, describeAuthority, hasSomeoneBehind } from '../model/authority';
import type { Mention } from '../model/history';
import type { Exit, Preparation } from '../model/holding';
import { unique, zip } from '../model/utils/collections';
import { describeSeconds } from '../model/utils/text';
import { type Attempts, type ProvenAttempt, RECIPIENT, STRANGER, type Subject } from './exit';
import { callerOf, exitFrom, isSettled, leadingRoute, type Ranked, rankAttempts } from './rank-routes';
import type { Names } from './search/argument-orders';
import { type Candidate, CandidateCallers } from './search/candidate-callers';
import { searchControllers } from './search/controllers';
import { searchNearMisses } from './search/near-misses';
import { Search } from './search/search';
import { searchSimilarTokens } from './search/similar-tokens';
import { callSucceeds, proveByCalls } from './search/without-state-overrides';
import { searchSequences } from './sequences/search-sequences';

export interface ExitQuery {
  profile: Profile;
  subjects: Subject[];
  /** Holdings that an exit must not lower. */
  guards?: Asset[];
  mentions?: Map<Address, Mention>;
  /** `mentions` may lack some whom its logs name as admins. */
  lacksRoles?: boolean;
  /** Tokens that the contract knows of, which functions of their own may move. */
  used?: Set<Address>;
  depositors?: Set<Address>;
  hints?: Address[] | undefined;
  names?: Names | undefined;
  probe?: ProbeOptions;
}

const ONLY_KNOWN = 'The endpoint refuses state overrides, so only known rescue functions were tried.';
const NO_WAITING = 'The endpoint does not run eth_simulateV1, so no withdrawal with a delay was tried.';
const ANYONE: Candidate = { address: STRANGER, trusted: true };

/** Its `execute` is a way out like any other contract's, for which the member is the caller. */
const obeysAtOnce = (wallet: Authority): boolean =>
  wallet.kind === 'access-manager' && wallet.members.some(({ delay }) => delay === 0);

/** Proves for each subject how it gets out, and who can make that call. */
export async function findExits(at: Snapshot, query: ExitQuery): Promise<Map<Subject, Exit>> {
  const { profile, subjects, hints = [] } = query;
  const exits = new Map<Subject, Exit>();
  if (subjects.length === 0) return exits;
  at.observer.progress('Looking for a way out');
  const tokens = unique(subjects.map(({ asset }) => tokenOrZero(asset)));
  const [strong, disallowed] = await Promise.all([
    supportsOverrides(at),
    profile.releasable ? filterDisallowed(at, profile.address, tokens) : ([] as Address[]),
  ]);
  for (const subject of subjects) {
    if (disallowed.includes(tokenOrZero(subject.asset))) exits.set(subject, { verdict: 'disallowed', routes: [] });
  }
  const open = subjects.filter((subject) => !exits.has(subject));
  if (profile.wallet && !obeysAtOnce(profile.wallet)) {
    for (const [subject, works] of zip(open, await ownTransfersWork(at, profile, open, strong))) {
      const transfer = transferCall(subject.asset, profile.address, RECIPIENT, subject.amount);
      const caller = await authorityFor(at, profile.wallet, transfer, hints);
      const routes =
        works && hasSomeoneBehind(caller) ? [{ template: 'self' as const, caller, pays: 'recipient' as const }] : [];
      exits.set(subject, { ...exitFrom(routes), weak: !strong, gaps: authorityGaps(caller) });
    }
    return exits;
  }

  const search = await searchWaves(at, query, open, strong);
  for (const subject of open) {
    const ranked = await rankAttempts(at, profile.address, search.found.get(subject) ?? [], hints);
    const exit = exitFrom(ranked.map(({ route }) => route));
    const caller = leadingRoute(exit)?.caller;
    const unsearched = ranked.length === 0 && strong ? search.whyUnfinished(subject) : [];
    if (ranked.length > 0)
      exits.set(subject, {
        ...exit,
        weak: !strong,
        gaps: caller ? authorityGaps(caller) : [],
        ...noteOn(exit, ranked),
      });
    else if (!strong) exits.set(subject, unknown(ONLY_KNOWN));
    else if (unsearched.length > 0) exits.set(subject, unfinished(at, profile.address, unsearched));
    else
      exits.set(subject, {
        ...exit,
        ...(search.mayNeedWaiting.has(subject) && { note: NO_WAITING }),
        ...(await noteOnCallers(at, profile.address, search.found.get(subject) ?? [], hints)),
      });
  }
  return exits;
}

function describePreparation(prepared: Preparation<Address>): string {
  if (prepared.kind === 'pause')
    return 'It works only while the contract is paused, so a rescue pauses it and then unpauses it.';
  if (prepared.kind === 'approve')
    return 'The admin approves itself, pulls the token, and takes back what is left of the approval.';
  return `It has to be announced, and works ${describeSeconds(prepared.wait)} later.`;
}

/** For what a function would move, if anyone could make its caller call it. */
async function noteOnCallers(
  at: Snapshot,
  holder: Address,
  [first]: ProvenAttempt[],
  hints: Address[],
): Promise<Pick<Exit, 'note'>> {
  const caller = first && describeAuthority(await callerOf(at, holder, first, hints));
  return caller
    ? {
        note: `Only ${caller} may move it, and no one was found who can have it do so. Giving that right to another account was not tried.`,
      }
    : {};
}

function noteOn(exit: Exit, ranked: Ranked[]): Pick<Exit, 'note'> {
  const {
    attempt,
    route: { caller },
  } = ranked.find((each) => each.route === leadingRoute(exit)) as Ranked;
  const controller = attempt.template.via?.address;
  const notes = [
    controller && `The call goes through ${checksum(controller)}, which controls the contract.`,
    attempt.partial && 'Only part of it was seen to leave in one call, so it goes in parts.',
    attempt.prepared && describePreparation(attempt.prepared),
    caller?.kind === 'contract' && `It is not known who can make ${checksum(caller.address)} act.`,
  ].filter(Boolean);
  return notes.length > 0 ? { note: notes.join(' ') } : {};
}

export const unknown = (note: string): Exit => ({ verdict: 'unknown', routes: [], note });

/** The exit of a search that reached a limit before it found anything. */
export function unfinished(at: Snapshot, contract: Address, reasons: Iterable<string>): Exit {
  const clause = `search for a way out could not be finished: ${[...reasons].join('; ')}.`;
  const next = `Choose one token with --token, name the admin with --from, or ${explorerAdvice(at)}.`;
  return { ...unknown(`The ${clause}`), gaps: [`${checksum(contract)}: the ${clause} ${next}`] };
}

async function ownTransfersWork(
  at: Snapshot,
  { address: from }: Profile,
  subjects: Subject[],
  strong: boolean,
): Promise<boolean[]> {
  const trials = subjects.map(({ asset, amount }) => ({
    call: { from, ...transferCall(asset, from, RECIPIENT, amount) },
    watches: [{ asset, account: RECIPIENT }],
  }));
  if (!strong) return Promise.all(trials.map(({ call }) => callSucceeds(at, from, call)));
  return (await tryEach(at, trials)).map((seen) => (changeOf(seen, 0) ?? 0n) > 0n);
}

/** Accounts that a function might insist on paying, the likeliest first. */
function knownAccounts({ profile, mentions = new Map(), hints = [] }: ExitQuery): Address[] {
  return unique([...profile.listed, ...hints, ...profile.named, ...mentions.keys()]);
}

/** Tries callers from the nearest outwards, and then the less usual kinds of exit, until each subject has a good one. */
async function searchWaves(at: Snapshot, query: ExitQuery, subjects: Subject[], strong: boolean): Promise<Search> {
  const { profile, guards = [], mentions = new Map(), used = new Set(), depositors = new Set() } = query;
  const { hints = [], probe = {}, lacksRoles } = query;
  const nearPayees = unique([...profile.named, ...hints, ...profile.listed, ...profile.stored]);
  const around = { profile, guards, payees: nearPayees, depositors, probe };
  const search = new Search(at, around, query.names ?? new Map());
  const tokens = new Set(query.subjects.map(({ asset }) => tokenOrZero(asset)));
  const bystanders = new Set([...depositors, ...tokens]);
  let pending = subjects;

  async function dropSettled(): Promise<void> {
    const ranked = await Promise.all(
      pending.map((subject) => rankAttempts(at, profile.address, search.found.get(subject) ?? [], hints)),
    );
    pending = pending.filter((_, index) => !ranked[index]?.some(isSettled));
  }

  let first = true;
  const candidates = new CandidateCallers(at, { profile, mentions, lacksRoles, hints, bystanders });
  for await (const wave of candidates.waves()) {
    const callers = first ? [ANYONE, ...wave] : wave;
    first = false;
    if (callers.length === 0) continue;
    if (strong) {
      // A function may pay an address that only a later wave finds.
      around.payees = unique([...profile.named, ...wave.map(({ address }) => address), ...nearPayees]);
      const again = pending.map((subject): Attempts => [subject, search.unpaid.get(subject)?.splice(0) ?? []]);
      await Promise.all([search.prove(again), searchSimilarTokens(search, pending, callers, used, hints)]);
    } else {
      const found = await Promise.all(pending.map((subject) => proveByCalls(at, profile, subject, callers)));
      for (const [subject, attempts] of zip(pending, found)) search.record(subject, attempts);
    }
    await dropSettled();
    if (pending.length === 0) return search;
  }
  if (!strong) return search;
  search.unknownCallers = [...candidates.unsearched];

  around.payees = unique([...nearPayees, ...around.payees]);
  await searchControllers(search, pending, hints);
  await dropSettled();
  const known = knownAccounts(query).filter((account) => account !== profile.address && !tokens.has(account));
  const unmoved = pending.filter((subject) => !search.found.get(subject)?.some(({ partial }) => !partial));
  await searchNearMisses(search, unmoved, known, used);
  await searchSequences(
    search,
    unmoved.filter((subject) => !search.found.get(subject)?.length),
    used,
  );
  return search;
}
