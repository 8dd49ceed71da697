import { type ContractFunction, codeFacts } from '../chain/bytecode';
import type { Snapshot } from '../chain/chain';
import { changeOf, type Observation, type ProbeCall, tryEach, type Watch } from '../chain/probe';
import { type Address, toAddress } from '../model/address';
import type { Asset, Standard } from '../model/asset';
import { groupBy, remember, uniqueBy, zip } from '../model/collections';
import type { Template } from '../model/holding';
import { type Names, templatesFor } from './arrangements';
import type { Candidate } from './callers';
import { knownFunction } from './known-functions';
import { mayBeUser, paysOwnFunds } from './own-funds';
import { uses } from './template';
import { callFor, type Lead, payeeOf, type Surroundings, verifyLeads } from './verify';
import { type Found, type Job, RECIPIENT, type Subject, type Way } from './way';

const DECOY = toAddress('0xdec0b1e270000000000000000000000000005afe');

/** The most calls that are simulated for one contract. */
export const MAX_TRIES = 100_000;
const LEADS_PER_CALLER = 8;

interface Try {
  subject: Subject;
  way: Way;
  call: ProbeCall;
  seen: Observation;
}

/** Simulates calls to one contract, and keeps what they show. */
export class Search {
  readonly found = new Map<Subject, Found[]>();
  /** Ways by which a subject left for an account that was not known at the time. */
  readonly unpaid = new Map<Subject, Way[]>();
  /** Ways that moved nothing, and how each ended. */
  readonly idle = new Map<Subject, [Way, Observation][]>();
  /** The budget ran out before these were fully tried. */
  readonly unsearched = new Set<Subject>();
  private tries = 0;
  private readonly templates = new Map<Standard, Template[]>();

  constructor(
    readonly at: Snapshot,
    readonly around: Surroundings,
    readonly names: Names,
  ) {}

  record(subject: Subject, ways: Found[]): void {
    remember(this.found, subject, () => []).push(...ways);
  }

  /** A contract that delegates may have functions that no code in sight shows, and an ABI can supply them. */
  private functions(): ContractFunction[] {
    const { functions, codes } = this.around.profile;
    const named = codeFacts(codes[0] ?? '0x').delegates ? [...this.names.keys()] : [];
    const unseen = named.map((selector): ContractFunction => ({ selector, types: '', mutability: 'nonpayable' }));
    const rank = (selector: string): number => knownFunction(selector)?.rank ?? Number.MAX_SAFE_INTEGER;
    return uniqueBy([...functions, ...unseen], ({ selector }) => selector).sort(
      (a, b) => rank(a.selector) - rank(b.selector),
    );
  }

  /** Every call that is worth a try by these callers. */
  waysFor({ standard }: Asset, callers: Candidate[]): Way[] {
    const { profile, depositors } = this.around;
    const scope = profile.releasable?.ours ? 'known' : 'all';
    const templates = remember(this.templates, standard, () =>
      this.functions().flatMap((found) => templatesFor(found, standard, this.names, scope)),
    );
    return callers.flatMap(({ address: caller, trusted }) => {
      // A user can take out what is theirs, and that is no way out for anything else.
      const rescues = (template: Template): boolean =>
        uses(template, 'token', 'call-target') ||
        (!depositors.has(caller) && (uses(template, 'to') || template.name !== null));
      return (trusted ? templates : templates.filter(rescues)).map((template) => ({ template, caller, trusted }));
    });
  }

  private async observe(jobs: Job[]): Promise<Try[]> {
    const { profile, probe } = this.around;
    const holder = profile.address;
    const tries = jobs.flatMap(([subject, ways]) => {
      const shared = new Map<Address, Watch[]>();
      return ways.flatMap((way) => {
        const call = callFor(holder, subject, way);
        const watches = remember(shared, way.caller, () =>
          [holder, RECIPIENT, way.caller].map((account) => ({ asset: subject.asset, account })),
        );
        return call ? [{ subject, way, call, watches }] : [];
      });
    });
    this.tries += tries.length;
    return zip(tries, await tryEach(this.at, tries, probe)).map(([tried, seen]) => ({ ...tried, seen }));
  }

  private affordable(jobs: Job[]): Job[] {
    let planned = this.tries;
    return jobs.filter(([subject, ways]) => {
      planned += ways.length;
      if (planned > MAX_TRIES) this.unsearched.add(subject);
      return planned <= MAX_TRIES;
    });
  }

  private leadsAmong(tries: Try[]): Lead[] {
    const moves = ({ seen }: Try): boolean => (changeOf(seen, 0) ?? 0n) < 0n;
    const paysSomeone = ({ seen }: Try): number => Number([1, 2].some((at) => (changeOf(seen, at) ?? 0n) > 0n));
    for (const tried of tries) {
      if (!moves(tried)) remember(this.idle, tried.subject, () => []).push([tried.way, tried.seen]);
    }
    return [...groupBy(tries.filter(moves), ({ subject }) => subject).values()]
      .flatMap((own) => [...groupBy(own, ({ way }) => way.caller).values()])
      .flatMap((list) => {
        const sorted = list.toSorted((a, b) => paysSomeone(b) - paysSomeone(a));
        // Each function gets a place before any gets a second.
        const firsts = uniqueBy(sorted, ({ way }) => `${way.template.selector} ${way.to}`);
        return [...new Set([...firsts, ...sorted])].slice(0, LEADS_PER_CALLER);
      })
      .map(({ subject, way, call }) => ({
        subject,
        way,
        call,
        mayBeUser: mayBeUser(subject, way, this.around.depositors),
      }));
  }

  /** Tries the ways for each subject, and records those that are proven. */
  async prove(jobs: Job[]): Promise<void> {
    const leads = this.leadsAmong(await this.observe(this.affordable(jobs)));
    const judged = zip(leads, await verifyLeads(this.at, leads, this.around));
    const own = await Promise.all(
      judged.map(([lead, result]) => typeof result === 'object' && paysOwnFunds(this.at, lead, result, this.around)),
    );
    for (const [[{ subject, way }, result], isOwn] of zip(judged, own)) {
      if (result === 'unpaid') remember(this.unpaid, subject, () => []).push(way);
      else if (result !== 'rejected' && !isOwn) this.record(subject, [{ ...way, ...result.proof }]);
    }
  }

  /**
   * Proves a way that is already verified for a like asset, by this asset's own balances and the guarded holdings.
   * It is one simulation an asset, where `prove` takes two. Returns the subjects for which it does not hold.
   */
  async confirm(subjects: Subject[], way: Found): Promise<Subject[]> {
    const { profile, guards, probe } = this.around;
    const holder = profile.address;
    const trials = subjects.flatMap((subject) => {
      const { asset } = subject;
      const call = callFor(holder, subject, way);
      const others = guards
        .filter(({ token }) => token !== asset.token)
        .map((guard) => ({ asset: guard, account: holder }));
      const watches = [{ asset, account: holder }, { asset, account: payeeOf(way) }, ...others];
      return call ? [{ subject, call, watches }] : [];
    });
    this.tries += trials.length;
    const failed = new Set(subjects);
    for (const [{ subject }, seen] of zip(trials, await tryEach(this.at, trials, probe))) {
      const [own = 0n, gain = 0n, ...kept] = seen.after.map((_, at) => changeOf(seen, at) ?? 0n);
      if (own >= 0n || 2n * gain < -own || kept.some((change) => change < 0n)) continue;
      this.record(subject, [way]);
      failed.delete(subject);
    }
    return [...failed];
  }

  /**
   * The ways that reach out to whatever token they are given: they use other gas for a real token than for an empty
   * address. No other way can move a token that the contract has never heard of.
   */
  async reachingOut(subject: Subject, ways: Way[]): Promise<Way[]> {
    const open = ways.filter(({ template }) => uses(template, 'token', 'call-target'));
    const decoy = { ...subject, asset: { ...subject.asset, token: DECOY } };
    const tries = await this.observe([subject, decoy].map((each) => [each, open]));
    const byWay = groupBy(tries, ({ way }) => way);
    return open.filter((way) => {
      const [real, empty] = (byWay.get(way) ?? []).map(({ seen }) => seen);
      return real && (real.ok !== empty?.ok || real.gasUsed !== empty.gasUsed);
    });
  }
}
