import type { Snapshot } from '../chain/chain';
import { changeOf, type Observation, type Trial, tryEach, type Watch } from '../chain/probe';
import { type Address, toAddress } from '../model/address';
import type { Asset, Standard } from '../model/asset';
import { groupBy, isPresent, remember, zip } from '../model/collections';
import type { Template } from '../model/holding';
import { type Names, templatesFor } from './arrangements';
import type { Candidate } from './callers';
import { knownFunction } from './known-functions';
import { encodeTemplate, uses } from './template';
import { type Proof, type Surroundings, verifyLeads } from './verify';

/** Addresses with no code, key or rights. */
export const STRANGER = toAddress('0x5712a96e20000000000000000000000000005afe');
export const RECIPIENT = toAddress('0x2ec1b1e270000000000000000000000000005afe');
const DECOY = toAddress('0xdec0b1e270000000000000000000000000005afe');

/** The most calls that are simulated for one contract. */
export const MAX_TRIES = 100_000;
const LEADS_PER_CALLER = 6;

export interface Subject {
  asset: Asset;
  /** How much a try asks for. */
  amount: bigint;
}

export interface Way {
  template: Template;
  caller: Address;
}

export type Found = Way & Proof;

/** Simulates calls to one contract, and keeps count of them. */
export class Search {
  tries = 0;
  private readonly templates = new Map<Standard, Template[]>();

  constructor(
    private readonly at: Snapshot,
    readonly around: Surroundings,
    private readonly names: Names,
    private readonly depositors: Set<Address>,
  ) {}

  /** Every call that is worth a try by these callers. */
  waysFor({ standard }: Asset, callers: Candidate[]): Way[] {
    const { functions, releasable } = this.around.profile;
    const templates = remember(this.templates, standard, () => {
      const rank = (selector: string): number => knownFunction(selector)?.rank ?? Number.POSITIVE_INFINITY;
      const ranked = functions.toSorted((a, b) => Math.sign(rank(a.selector) - rank(b.selector)) || 0);
      return ranked.flatMap((found) => templatesFor(found, standard, this.names, releasable?.ours));
    });
    return callers.flatMap(({ address: caller, trusted }) => {
      // A user can take out what is theirs, and that is no way out for anything else.
      const rescues = (template: Template): boolean =>
        uses(template, 'token', 'call-target') ||
        (!this.depositors.has(caller) && (uses(template, 'to') || template.name !== null));
      return (trusted ? templates : templates.filter(rescues)).map((template) => ({ template, caller }));
    });
  }

  private async observe(jobs: [Subject, Way[]][]): Promise<[Subject, Way, Trial, Observation][]> {
    const { profile, recipient, probe } = this.around;
    const holder = profile.address;
    const tries = jobs.flatMap(([subject, ways]) => {
      const { asset, amount } = subject;
      const shared = new Map<Address, Watch[]>();
      return ways.flatMap((way): [Subject, Way, Trial][] => {
        const message =
          way.caller === asset.token ? null : encodeTemplate(way.template, { asset, holder, to: recipient, amount });
        const watches = remember(shared, way.caller, () =>
          [holder, recipient, way.caller].map((account) => ({ asset, account })),
        );
        return message ? [[subject, way, { call: { from: way.caller, ...message }, watches }]] : [];
      });
    });
    this.tries += tries.length;
    const seen = await tryEach(
      this.at,
      tries.map(([, , trial]) => trial),
      probe,
    );
    return zip(tries, seen).map(([entry, observation]) => [...entry, observation]);
  }

  /** Tries the ways for each subject, and returns those that are proven. */
  async prove(jobs: [Subject, Way[]][]): Promise<Map<Subject, Found[]>> {
    const moved = (await this.observe(jobs)).filter(([, , , seen]) => (changeOf(seen, 0) ?? 0n) < 0n);
    const paysSomeone = ([, , , seen]: (typeof moved)[number]): number =>
      Number([1, 2].some((at) => (changeOf(seen, at) ?? 0n) > 0n));
    const leads = [...groupBy(moved, ([subject]) => subject).values()].flatMap((own) =>
      [...groupBy(own, ([, way]) => way.caller).values()].flatMap((list) =>
        list.toSorted((a, b) => paysSomeone(b) - paysSomeone(a)).slice(0, LEADS_PER_CALLER),
      ),
    );
    const proofs = await verifyLeads(
      this.at,
      leads.map(([{ asset }, { template }, { call }]) => ({ asset, template, call })),
      this.around,
    );
    const found = new Map<Subject, Found[]>();
    for (const [[subject, way], proof] of zip(leads, proofs)) {
      if (proof) remember(found, subject, () => []).push({ ...way, ...proof });
    }
    return found;
  }

  /**
   * Proves a way that is already verified for a like asset, by this asset's own balances and the guarded holdings.
   * It is one simulation an asset, where `prove` takes two.
   */
  async confirm(subjects: Subject[], way: Found): Promise<Subject[]> {
    const { profile, recipient, guards, probe } = this.around;
    const holder = profile.address;
    const payee = way.payee ?? (way.pays === 'caller' ? way.caller : recipient);
    const trials = subjects.map(({ asset, amount }): Trial | undefined => {
      const message = encodeTemplate(way.template, { asset, holder, to: recipient, amount });
      const others = guards
        .filter(({ token }) => token !== asset.token)
        .map((guard) => ({ asset: guard, account: holder }));
      const watches = [{ asset, account: holder }, { asset, account: payee }, ...others];
      return message && way.caller !== asset.token ? { call: { from: way.caller, ...message }, watches } : undefined;
    });
    const tried = zip(subjects, trials).filter(([, trial]) => trial);
    this.tries += tried.length;
    const seen = await tryEach(this.at, trials.filter(isPresent), probe);
    return zip(tried, seen).flatMap(([[subject], observation]) => {
      const [own = 0n, gain = 0n, ...kept] = observation.after.map((_, at) => changeOf(observation, at) ?? 0n);
      return own < 0n && 2n * gain >= -own && kept.every((change) => change >= 0n) ? [subject] : [];
    });
  }

  /**
   * The ways that reach out to whatever token they are given: they use other gas for a real token than for an empty
   * address. No other way can move a token that the contract has never heard of.
   */
  async reachingOut(subject: Subject, ways: Way[]): Promise<Way[]> {
    const open = ways.filter(({ template }) => uses(template, 'token', 'call-target'));
    const decoy = { ...subject, asset: { ...subject.asset, token: DECOY } };
    const seen = groupBy(
      await this.observe([
        [subject, open],
        [decoy, open],
      ]),
      ([, way]) => way,
    );
    return open.filter((way) => {
      const [real, empty] = (seen.get(way) ?? []).map(([, , , observation]) => observation);
      return real && (real.ok !== empty?.ok || real.gasUsed !== empty.gasUsed);
    });
  }
}
