import { transferCall } from '../chain/assets';
import type { Snapshot } from '../chain/chain';
import { supportsOverrides } from '../chain/overrides';
import { changeOf, type ProbeOptions, tryEach } from '../chain/probe';
import { filterDisallowed } from '../chain/releasable';
import type { Address } from '../model/address';
import { type Asset, tokenOrZero } from '../model/asset';
import { groupBy, remember, unique, zip } from '../model/collections';
import type { Mention } from '../model/history';
import type { Exit } from '../model/holding';
import { groupDigits } from '../model/text';
import type { Profile } from '../scan/profile';
import type { Names } from './arrangements';
import { type Candidate, callerWaves } from './callers';
import { byMerit, exitFrom, toRoutes } from './routes';
import { type Found, MAX_TRIES, RECIPIENT, Search, STRANGER, type Subject, type Way } from './search';
import { callSucceeds, proveByCalls } from './weak-proof';

export interface ExitQuery {
  profile: Profile;
  subjects: Subject[];
  /** Holdings that an exit must not lower. */
  guards?: Asset[];
  mentions?: Map<Address, Mention>;
  /** Tokens that the contract knows of, which functions of their own may move. */
  used?: Set<Address>;
  depositors?: Set<Address>;
  hints?: Address[] | undefined;
  names?: Names | undefined;
  probe?: ProbeOptions;
}

/** Up to this many holdings are each searched in full. */
const FEW = 12;
const SAMPLES = 2;
const ANYONE: Candidate = { address: STRANGER, trusted: true };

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
  if (profile.wallet) {
    for (const [subject, works] of zip(open, await ownTransfersWork(at, profile, open, strong))) {
      const routes = works ? [{ template: 'self' as const, caller: profile.wallet, pays: 'recipient' as const }] : [];
      exits.set(subject, { ...exitFrom(routes), weak: !strong });
    }
    return exits;
  }

  const { found, unsearched } = await searchWaves(at, query, open, strong);
  for (const subject of open) {
    const exit = exitFrom(await toRoutes(at, found.get(subject) ?? [], hints));
    if (exit.routes.length > 0) exits.set(subject, { ...exit, weak: !strong });
    else if (!strong)
      exits.set(subject, unknown('The endpoint refuses state overrides, so only known rescue functions were tried.'));
    else if (!unsearched.has(subject)) exits.set(subject, exit);
    else
      exits.set(
        subject,
        unknown(`One scan simulates at most ${groupDigits(MAX_TRIES)} calls. Choose this token with --token.`),
      );
  }
  return exits;
}

export const unknown = (note: string): Exit => ({ verdict: 'unknown', routes: [], note });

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

interface Outcome {
  found: Map<Subject, Found[]>;
  /** The budget ran out before these were fully tried. */
  unsearched: Set<Subject>;
}

async function searchWaves(at: Snapshot, query: ExitQuery, subjects: Subject[], strong: boolean): Promise<Outcome> {
  const {
    profile,
    guards = [],
    mentions = new Map(),
    used = new Set(),
    depositors = new Set(),
    hints = [],
    probe = {},
  } = query;
  const payees = unique([...profile.named, ...hints, ...profile.stored, ...profile.listed]);
  const around = { profile, recipient: RECIPIENT, guards, payees, probe };
  const search = new Search(at, around, query.names ?? new Map(), depositors);
  const outcome: Outcome = { found: new Map(), unsearched: new Set() };
  const bystanders = new Set([...depositors, ...query.subjects.map(({ asset }) => tokenOrZero(asset))]);
  let pending = subjects;
  let first = true;

  for await (const wave of callerWaves(at, { profile, mentions, hints, bystanders })) {
    const callers = first ? [ANYONE, ...wave] : wave;
    first = false;
    if (callers.length === 0) continue;
    // A function may pay an address that only a later wave finds.
    around.payees = unique([...around.payees, ...wave.map(({ address }) => address)]);
    if (strong) await searchWave(search, pending, callers, used, outcome);
    else {
      const found = await Promise.all(pending.map((subject) => proveByCalls(at, profile, subject, callers)));
      record(outcome, new Map(zip(pending, found)));
    }
    const routes = await Promise.all(pending.map((subject) => toRoutes(at, outcome.found.get(subject) ?? [], hints)));
    pending = pending.filter((_, index) => routes[index]?.length === 0);
    if (pending.length === 0) break;
  }
  return outcome;
}

function record({ found }: Outcome, more: Map<Subject, Found[]>): void {
  for (const [subject, ways] of more) remember(found, subject, () => []).push(...ways);
}

/** Searches a few holdings in full, and tries on the rest only what could apply to a token that the contract does not know. */
async function searchWave(
  search: Search,
  subjects: Subject[],
  callers: Candidate[],
  used: Set<Address>,
  outcome: Outcome,
): Promise<void> {
  async function prove(jobs: [Subject, Way[]][]): Promise<Map<Subject, Found[]>> {
    let planned = search.tries;
    const affordable = jobs.filter(([subject, ways]) => {
      planned += ways.length;
      if (planned > MAX_TRIES) outcome.unsearched.add(subject);
      return planned <= MAX_TRIES;
    });
    const found = await search.prove(affordable);
    record(outcome, found);
    return found;
  }

  // Each token that the contract knows is a family of its own; the unknown ones of a standard make one family.
  const familyOf = ({ asset }: Subject): unknown =>
    asset.token === null || used.has(asset.token) ? asset.token : asset.standard;
  const families =
    subjects.length <= FEW ? subjects.map((subject) => [subject]) : [...groupBy(subjects, familyOf).values()];
  await Promise.all(
    families.map(async (family) => {
      const samples = family.slice(0, SAMPLES);
      const { asset } = samples[0] as Subject;
      const ways = search.waysFor(asset, callers);
      let rest = family.slice(SAMPLES);
      const [proven, reaching] = await Promise.all([
        prove(samples.map((sample) => [sample, ways])),
        rest.length === 0 || used.has(asset.token as Address) ? ways : search.reachingOut(samples[0] as Subject, ways),
      ]);
      const working = [...proven.values()].flat();
      const best = working.filter(({ caller }) => caller !== STRANGER).sort(byMerit)[0];
      const isOpen = ({ caller }: Way): boolean => caller === STRANGER;
      const open = prove(rest.map((subject) => [subject, reaching.filter(isOpen)]));
      if (best) {
        const confirmed = new Set(await search.confirm(rest, best));
        record(outcome, new Map([...confirmed].map((subject) => [subject, [best]])));
        rest = rest.filter((subject) => !confirmed.has(subject));
      }
      await Promise.all([open, prove(rest.map((subject) => [subject, reaching.filter((way) => !isOpen(way))]))]);
    }),
  );
}
