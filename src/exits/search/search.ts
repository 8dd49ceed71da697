import type { Snapshot } from '../../chain/chain';
import { type ContractFunction, codeFacts } from '../../chain/code/bytecode';
import {
  changeOf,
  type ProbeCall,
  type ProbeOptions,
  type ProbeResult,
  type Trial,
  tryEach,
  type Watch,
} from '../../chain/simulate/probe';
import { type Address, toAddress } from '../../model/address';
import type { Asset, Standard } from '../../model/asset';
import type { Template } from '../../model/holding';
import { groupBy, remember, unique, uniqueBy, zip } from '../../model/utils/collections';
import { groupDigits } from '../../model/utils/text';
import { uses } from '../call-template';
import {
  type Attempt,
  type Attempts,
  type ExitSubject,
  isOpen,
  type ProvenAttempt,
  RECIPIENT,
} from '../exit';
import { knownFunction } from '../known-functions';
import { type Names, templatesFor } from './argument-orders';
import { mayBeUser, paysOwnFunds } from './callers-own-funds';
import type { CandidateCaller } from './candidate-callers';
import type { Tried } from './let-in';
import {
  callFor,
  type Lead,
  MAX_PAYEES,
  type ProofOptions,
  payeeOf,
  verifyLeads,
} from './verify-exits';

const DECOY = toAddress('0xdec0b1e270000000000000000000000000005afe');

/** The most calls that are simulated for one contract. */
const MAX_TRIES = 100_000;
const LEADS_PER_CALLER = 8;

interface Try {
  subject: ExitSubject;
  attempt: Attempt;
  call: ProbeCall;
  /**
   * Its watches are the subject's balances of the holder, `RECIPIENT` and the caller, in that
   * order.
   */
  result: ProbeResult;
}

const lowersHolder = ({ result }: Try): boolean => (changeOf(result, 0) ?? 0n) < 0n;
const paysSomeone = ({ result }: Try): boolean =>
  [1, 2].some((watch) => (changeOf(result, watch) ?? 0n) > 0n);

/** Simulates calls to one contract, and keeps what they show. */
export class Search {
  readonly found = new Map<ExitSubject, ProvenAttempt[]>();
  /** Ways by which a subject left for an account that was not known at the time. */
  readonly unpaid = new Map<ExitSubject, Attempt[]>();
  /** Ways that moved a subject, and did harm. */
  readonly rejected = new Map<ExitSubject, Attempt[]>();
  /** Ways that moved nothing, and how each ended. */
  readonly idle = new Map<ExitSubject, Tried[]>();
  /** Why some accounts that may be allowed to call were not tried. */
  unknownCallers: string[] = [];
  /** What the endpoint did not let be tried for a subject, as a sentence. */
  readonly untried = new Map<ExitSubject, string>();
  /** The limits that were reached before each subject was fully tried. */
  private readonly limits = new Map<ExitSubject, Set<string>>();
  private tries = 0;
  private readonly templates = new Map<Standard, Template[]>();

  constructor(
    readonly at: Snapshot,
    readonly around: ProofOptions,
    readonly names: Names,
  ) {}

  record(subject: ExitSubject, attempts: ProvenAttempt[]): void {
    remember(this.found, subject, () => []).push(...attempts);
  }

  /** A search of the same contract after some other calls, which keeps its findings to itself. */
  after(probe: ProbeOptions): Search {
    const around = { ...this.around, probe: { ...this.around.probe, ...probe } };
    return new Search(this.at, around, this.names);
  }

  noteLimit(subject: ExitSubject, reason: string): void {
    remember(this.limits, subject, () => new Set()).add(reason);
  }

  /** For a subject that nothing has moved: what was left untried and might have. */
  whyUnfinished(subject: ExitSubject): string[] {
    const idle = this.idle.get(subject) ?? [];
    // Who calls matters only to a function that refuses a stranger.
    const refusedToStranger: Template[] = [];
    const admittedSomeone = new Set<Template>();
    for (const [attempt, { ok }] of idle) {
      if (isOpen(attempt) && !ok) refusedToStranger.push(attempt.template);
      if (!isOpen(attempt) && ok) admittedSomeone.add(attempt.template);
    }

    const reasons = [...(this.limits.get(subject) ?? [])];
    if (refusedToStranger.length > 0) reasons.push(...this.unknownCallers);
    const cutShort = refusedToStranger.filter(
      (template) => template.hasMoreOrders && admittedSomeone.has(template),
    );
    for (const selector of unique(cutShort.map((template) => template.selector))) {
      reasons.push(`the arguments of ${selector} can be filled in more ways than are tried`);
    }
    if (this.around.payees.length > MAX_PAYEES && this.unpaid.get(subject)?.length) {
      reasons.push(`a function may pay any of more than ${MAX_PAYEES} accounts`);
    }
    return reasons;
  }

  /**
   * A contract that delegates may have functions that no code in sight shows, and an ABI can supply
   * them.
   */
  private functions(): ContractFunction[] {
    const { functions, codes } = this.around.profile;
    const named = codeFacts(codes[0] ?? '0x').delegates ? [...this.names.keys()] : [];
    const unseen = named.map(
      (selector): ContractFunction => ({ selector, types: '', mutability: 'nonpayable' }),
    );
    const rank = (selector: string): number =>
      knownFunction(selector)?.rank ?? Number.MAX_SAFE_INTEGER;
    return uniqueBy([...functions, ...unseen], ({ selector }) => selector).sort(
      (a, b) => rank(a.selector) - rank(b.selector),
    );
  }

  /** Every call that is worth a try by these callers. */
  attemptsFor({ standard }: Asset, callers: CandidateCaller[]): Attempt[] {
    const { profile, depositors } = this.around;
    const scope = profile.releasable?.ours ? 'known' : 'all';
    const templates = remember(this.templates, standard, () =>
      this.functions().flatMap((fn) => templatesFor(fn, standard, this.names, scope)),
    );
    return callers.flatMap(({ address: caller, trusted }) => {
      // A user can take out what is theirs, and that is no way out for anything else.
      function mayRescue(template: Template): boolean {
        if (uses(template, 'token', 'call-target')) return true;
        return !depositors.has(caller) && (uses(template, 'to') || template.name !== null);
      }
      const worthTrying = trusted ? templates : templates.filter(mayRescue);
      return worthTrying.map((template) => ({ template, caller, trusted }));
    });
  }

  private async observe(jobs: Attempts[]): Promise<Try[]> {
    const { profile, probe } = this.around;
    const holder = profile.address;
    const tries: (Omit<Try, 'result'> & Trial)[] = [];
    for (const [subject, attempts] of jobs) {
      // Trials that share one array of watches share its first reading.
      const watchesByCaller = new Map<Address, Watch[]>();
      for (const attempt of attempts) {
        const call = callFor(holder, subject, attempt);
        if (!call) continue;
        const watches = remember(watchesByCaller, attempt.caller, () =>
          [holder, RECIPIENT, attempt.caller].map((account) => ({ asset: subject.asset, account })),
        );
        tries.push({ subject, attempt, call, watches });
      }
    }
    this.tries += tries.length;
    const results = await tryEach(this.at, tries, probe);
    return zip(tries, results).map(([tried, result]) => ({ ...tried, result }));
  }

  private affordable(jobs: Attempts[]): Attempts[] {
    let planned = this.tries;
    return jobs.filter(([subject, attempts]) => {
      planned += attempts.length;
      if (planned > MAX_TRIES) {
        this.noteLimit(subject, `one scan simulates at most ${groupDigits(MAX_TRIES)} calls`);
      }
      return planned <= MAX_TRIES;
    });
  }

  /** Of one caller's tries that moved one subject, those that are worth verifying. */
  private bestTries(subject: ExitSubject, tries: Try[]): Try[] {
    const payingFirst = tries.toSorted((a, b) => Number(paysSomeone(b)) - Number(paysSomeone(a)));
    // Each function gets a place before any gets a second.
    const onePerFunction = uniqueBy(
      payingFirst,
      ({ attempt }) => `${attempt.template.selector} ${attempt.to}`,
    );
    if (onePerFunction.length > LEADS_PER_CALLER) {
      this.noteLimit(subject, `more than ${LEADS_PER_CALLER} functions move it`);
    }
    return unique([...onePerFunction, ...payingFirst]).slice(0, LEADS_PER_CALLER);
  }

  private leadsAmong(tries: Try[]): Lead[] {
    for (const tried of tries) {
      if (!lowersHolder(tried)) {
        remember(this.idle, tried.subject, () => []).push([tried.attempt, tried.result]);
      }
    }
    const leads: Lead[] = [];
    for (const [subject, moving] of groupBy(tries.filter(lowersHolder), (tried) => tried.subject)) {
      for (const byCaller of groupBy(moving, ({ attempt }) => attempt.caller).values()) {
        for (const { attempt, call } of this.bestTries(subject, byCaller)) {
          leads.push({
            subject,
            attempt,
            call,
            mayBeUser: mayBeUser(subject, attempt, this.around.depositors),
          });
        }
      }
    }
    return leads;
  }

  /** Makes the attempts for each subject, and records those that are proven. */
  async prove(jobs: Attempts[]): Promise<void> {
    const tries = await this.observe(this.affordable(jobs));
    const leads = this.leadsAmong(tries);
    const judged = zip(leads, await verifyLeads(this.at, leads, this.around));
    const isWithdrawal = await Promise.all(
      judged.map(
        ([lead, result]) =>
          typeof result === 'object' && paysOwnFunds(this.at, lead, result, this.around),
      ),
    );
    for (const [index, [{ subject, attempt }, result]] of judged.entries()) {
      if (result === 'unpaid') remember(this.unpaid, subject, () => []).push(attempt);
      else if (result === 'rejected') remember(this.rejected, subject, () => []).push(attempt);
      else if (!isWithdrawal[index]) this.record(subject, [{ ...attempt, ...result.proof }]);
    }
  }

  /**
   * Proves an attempt that is already verified for a like asset, by this asset's own balances and
   * the guarded holdings. It is one simulation an asset, where `prove` takes two. Returns the
   * subjects for which it does not hold.
   */
  async confirm(subjects: ExitSubject[], attempt: ProvenAttempt): Promise<ExitSubject[]> {
    const { profile, guards, probe } = this.around;
    const holder = profile.address;
    const trials: (Trial & { subject: ExitSubject })[] = [];
    for (const subject of subjects) {
      const { asset } = subject;
      const call = callFor(holder, subject, attempt);
      if (!call) continue;
      const guardWatches = guards
        .filter(({ token }) => token !== asset.token)
        .map((guard) => ({ asset: guard, account: holder }));
      const watches = [
        { asset, account: holder },
        { asset, account: payeeOf(attempt) },
        ...guardWatches,
      ];
      trials.push({ subject, call, watches });
    }
    this.tries += trials.length;
    const failed = new Set(subjects);
    for (const [{ subject }, result] of zip(trials, await tryEach(this.at, trials, probe))) {
      const changes = result.after.map((_, watch) => changeOf(result, watch) ?? 0n);
      const [holderChange = 0n, gained = 0n, ...guardChanges] = changes;
      const lost = -holderChange;
      // A token may take a fee, but at least half of what leaves has to arrive.
      if (lost <= 0n || 2n * gained < lost) continue;
      if (guardChanges.some((change) => change < 0n)) continue;
      this.record(subject, [attempt]);
      failed.delete(subject);
    }
    return [...failed];
  }

  /**
   * The attempts that reach out to whatever token they are given: they use other gas for a real
   * token than for an empty address. No other can move a token that the contract has never heard
   * of.
   */
  async reachingOut(subject: ExitSubject, attempts: Attempt[]): Promise<Attempt[]> {
    const namingToken = attempts.filter(({ template }) => uses(template, 'token', 'call-target'));
    const decoy = { ...subject, asset: { ...subject.asset, token: DECOY } };
    const tries = await this.observe([
      [subject, namingToken],
      [decoy, namingToken],
    ]);
    const byAttempt = groupBy(tries, ({ attempt }) => attempt);
    return namingToken.filter((attempt) => {
      const [withToken, withDecoy] = (byAttempt.get(attempt) ?? []).map(({ result }) => result);
      if (!withToken) return false;
      return withToken.ok !== withDecoy?.ok || withToken.gasUsed !== withDecoy.gasUsed;
    });
  }
}
