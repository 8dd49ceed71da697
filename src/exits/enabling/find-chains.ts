// Which calls make an exit start to work. Nothing here asks whether they do harm.

import { makesCalls } from '../../authority/account-kind';
import { kindOf } from '../../authority/kinds/kinds';
import { authorityOf } from '../../authority/resolve-authority';
import {
  changeOf,
  type ProbeResult,
  type Trial,
  tryEach,
  type Watch,
} from '../../chain/simulate/probe';
import type { Address } from '../../model/address';
import type { ArgumentRole, Template } from '../../model/holding';
import { groupBy, unique, uniqueBy, zip } from '../../model/utils/collections';
import { uses } from '../call-template';
import { type Attempt, type ExitSubject, isOpen, STRANGER } from '../exit';
import { approvalReads, pullOf } from '../pull';
import { complaint, letIn, type Tried } from '../search/let-in';
import type { Search } from '../search/search';
import { callFor } from '../search/verify-exits';
import { AS_KEYS, callIn, callsIn, type Enabler, type EnablingSequence } from './chain';
import { enablingTemplates, isGrant } from './enabling-templates';
import { grantsFor, rolesWanted } from './grants';

const MOST_ADMINS = 3;
const MOST_TRIES = 2400;
const ORDERS_OF_A_FUNCTION = 6;
const CHAINS_CONTINUED = 6;
const CHAINS_PAIRED = 2;
const BLIND_PAIRS = 12;
const ADDRESS_ROLES: ArgumentRole[] = ['token', 'to', 'holder', 'call-target', 'coin-marker'];
const NO_WATCHES: Watch[] = [];

/** A chain after which these exits may work. */
export interface EnabledAttempts {
  chain: EnablingSequence;
  attempts: Attempt[];
}

/** An enabling call as it ends today. */
interface Candidate extends Enabler {
  today: ProbeResult;
  /** A stranger can make the call too. */
  isOpen: boolean;
}

/** What is known of one subject before any enabling call. */
interface Ground {
  search: Search;
  subject: ExitSubject;
  /** The contract knows the asset, so a function can move it without being told its address. */
  isKnown: boolean;
  exits: Tried[];
  candidates: Candidate[];
}

/** The holder's balance, and then what the grantee may pull. */
export function watchesOf({
  holder,
  subject: { asset },
  grantee,
}: Omit<EnablingSequence, 'enablers'>): Watch[] {
  return [{ asset, account: holder }, ...approvalReads(asset, holder, grantee)];
}

const moves = (result: ProbeResult): boolean => (changeOf(result, 0) ?? 0n) < 0n;

/** Whether an approval among `watchesOf` was given or changed. */
export const approves = ({ before, after }: ProbeResult): boolean =>
  after.some((value, place) => place > 0 && value !== before[place] && value !== 0n);

export function pullAttempt({ subject, grantee }: EnablingSequence): Attempt[] {
  const template = pullOf(subject.asset);
  return template ? [{ template, caller: grantee, trusted: true }] : [];
}

const namesToken = (template: Template): boolean => uses(template, 'token', 'coin-marker');

/** One way of filling in each function for each order of its addresses. */
function samplesOf<Item extends Enabler>(items: Item[]): Item[] {
  const orderOf = ({ roles }: Template): ArgumentRole[] =>
    roles.flat().map((role) => (ADDRESS_ROLES.includes(role) ? role : 'zero'));
  const byFunction = groupBy(items, ({ template, caller }) => `${caller} ${template.selector}`);
  return [...byFunction.values()].flatMap((ways) => {
    const distinct = uniqueBy(ways, ({ template }) =>
      isGrant(template) ? template : orderOf(template).join(),
    );
    return distinct.slice(0, ORDERS_OF_A_FUNCTION);
  });
}

/**
 * The accounts that someone can get to make a call. A probe in the place of an AccessManager would
 * answer for it, and mislead.
 */
async function actingAmong({ at }: Search, accounts: Address[]): Promise<Address[]> {
  const authorities = await Promise.all(accounts.map((account) => authorityOf(at, account)));
  const acts = await Promise.all(
    authorities.map((authority) => !kindOf(authority).forCall && makesCalls(at, authority)),
  );
  return accounts.filter((_, place) => acts[place]).slice(0, MOST_ADMINS);
}

async function tryCandidates(
  search: Search,
  subject: ExitSubject,
  enablers: Enabler[],
): Promise<Candidate[]> {
  const holder = search.around.profile.address;
  const trials = [...groupBy(enablers, ({ caller }) => caller)].flatMap(
    ([grantee, granteesCalls]) => {
      const watches = watchesOf({ holder, subject, grantee });
      return granteesCalls.flatMap((enabler) => {
        const call = callIn({ holder, subject, grantee }, enabler);
        return call ? [{ enabler, call, watches }] : [];
      });
    },
  );
  const asStranger = trials.map(({ call }) => ({
    call: { ...call, from: STRANGER },
    watches: NO_WATCHES,
  }));
  const [byAdmin, byStranger] = await Promise.all([
    tryEach(search.at, trials, AS_KEYS),
    tryEach(search.at, asStranger, AS_KEYS),
  ]);
  return zip(trials, zip(byAdmin, byStranger)).map(
    ([{ enabler }, [adminResult, strangerResult]]) => ({
      ...enabler,
      today: adminResult,
      isOpen: strangerResult.ok,
    }),
  );
}

async function readGround(search: Search, subject: ExitSubject, isKnown: boolean): Promise<Ground> {
  const { profile, depositors } = search.around;
  const plain = (search.idle.get(subject) ?? []).filter(
    ([{ template, little, to }]) => !template.via && !little && !to,
  );
  const mayBeAdmin = (attempt: Attempt): boolean =>
    !isOpen(attempt) && (attempt.trusted || !depositors.has(attempt.caller));
  const callersOf = (tries: Tried[]): Address[] =>
    unique(tries.filter(([attempt]) => mayBeAdmin(attempt)).map(([{ caller }]) => caller));
  const roles = await rolesWanted(search, plain);
  const grants = await grantsFor(search, roles, callersOf(plain));
  const likelyAdmins = unique([...grants.map(({ caller }) => caller), ...callersOf(letIn(plain))]);
  const admins = await actingAmong(search, likelyAdmins);
  const templates = enablingTemplates(
    { ...profile, names: search.names, standard: subject.asset.standard },
    roles,
  );
  const enablers = [
    ...grants.filter(({ caller }) => admins.includes(caller)),
    ...admins.flatMap((caller) => templates.map((template) => ({ template, caller }))),
  ];
  const exits = uniqueBy(
    plain.filter(([{ caller }]) => admins.includes(caller)),
    ([{ template, caller }]) => `${caller} ${template.selector} ${template.roles}`,
  );
  return {
    search,
    subject,
    isKnown,
    exits,
    candidates: await tryCandidates(search, subject, enablers),
  };
}

/**
 * The exits that the chain could bear on. An owner may list a token for an operator to take out.
 */
function exitsAfter({ exits, isKnown }: Ground, { enablers, grantee }: EnablingSequence): Tried[] {
  const givesRight = enablers.some(({ template }) => uses(template, 'to'));
  const isListed = isKnown || enablers.some(({ template }) => namesToken(template));
  return exits.filter(([{ template, caller }]) => {
    if (givesRight && caller !== grantee) return false;
    return isListed || uses(template, 'token', 'call-target');
  });
}

/**
 * A call that was refused may work after a first one, and one that names the token may now approve
 * the grantee.
 */
function sequelsOf(
  { candidates }: Ground,
  { enablers: [first, second], grantee }: EnablingSequence,
): Candidate[] {
  if (!first || second || !uses(first.template, 'to')) return [];
  const possible = candidates.filter(
    ({ caller, template, today }) =>
      caller === grantee && template !== first.template && (!today.ok || namesToken(template)),
  );
  return samplesOf(possible);
}

/** The right that is given may be that of being paid, as on a list of allowed recipients. */
function toGrantee({ enablers, grantee }: EnablingSequence, attempt: Attempt): Attempt {
  const mayBeListed =
    uses(attempt.template, 'to') && enablers.some(({ template }) => uses(template, 'to'));
  return mayBeListed ? { ...attempt, to: grantee } : attempt;
}

type Retry = Trial & { chain: EnablingSequence } & ({ exit: Tried } | { sequel: Candidate });

function retriesAfter(ground: Ground, chain: EnablingSequence): Retry[] {
  const shared = { chain, first: callsIn(chain), watches: watchesOf(chain) };
  const exits = exitsAfter(ground, chain);
  const sampled = new Set(samplesOf(exits.map(([attempt]) => attempt)));
  const retries = [
    ...exits
      .filter(([attempt]) => sampled.has(attempt))
      .map((exit) => ({
        ...shared,
        exit,
        call: callFor(chain.holder, chain.subject, toGrantee(chain, exit[0])),
      })),
    ...sequelsOf(ground, chain).map((sequel) => ({
      ...shared,
      sequel,
      call: callIn(chain, sequel),
    })),
  ];
  return retries.filter((retry) => retry.call) as Retry[];
}

function endsOtherwise([attempt, before]: Tried, after: ProbeResult): boolean {
  if (moves(after) || before.ok !== after.ok) return true;
  return !after.ok && complaint(attempt, before) !== complaint(attempt, after);
}

function followedBy(chain: EnablingSequence, { template, caller }: Enabler): EnablingSequence {
  return { ...chain, enablers: [...chain.enablers, { template, caller }] };
}

interface Explored {
  /** Something has left. */
  sure: EnabledAttempts[];
  /** An exit has ended otherwise than before. */
  possible: EnabledAttempts[];
  /** A call that was refused has worked. */
  longer: EnablingSequence[];
}

async function explore(ground: Ground, chains: EnablingSequence[]): Promise<Explored> {
  const retries = chains.flatMap((chain) => retriesAfter(ground, chain)).slice(0, MOST_TRIES);
  const results = zip(retries, await tryEach(ground.search.at, retries, AS_KEYS));
  const sure: EnabledAttempts[] = [];
  const possible: EnabledAttempts[] = [];
  const longer: EnablingSequence[] = [];
  for (const [chain, chainResults] of groupBy(results, ([retry]) => retry.chain)) {
    const changedExits: (Attempt & { result: ProbeResult })[] = [];
    for (const [retry, result] of chainResults) {
      if ('exit' in retry && endsOtherwise(retry.exit, result))
        changedExits.push({ ...retry.exit[0], result });
    }
    for (const [grantee, ofCaller] of groupBy(changedExits, ({ caller }) => caller)) {
      const selectors = ofCaller.map(({ template }) => template.selector);
      const attempts = exitsAfter(ground, chain)
        .map(([attempt]) => attempt)
        .filter(
          ({ template, caller }) => caller === grantee && selectors.includes(template.selector),
        );
      const payingGrantee = attempts.map((attempt) => toGrantee(chain, attempt));
      const opening = {
        chain: { ...chain, grantee },
        attempts: unique([...attempts, ...payingGrantee]),
      };
      if (ofCaller.some(({ result }) => moves(result))) sure.push(opening);
      else possible.push(opening);
    }
    for (const [retry, result] of chainResults) {
      if (!('sequel' in retry) || !result.ok || moves(result)) continue;
      const next = followedBy(chain, retry.sequel);
      if (approves(result)) sure.push({ chain: next, attempts: pullAttempt(next) });
      else if (!retry.sequel.today.ok) longer.push(next);
    }
  }
  return { sure, possible, longer };
}

/** Roles first, then what names the admin or the token, each with as few arguments as may be. */
function unlikelihood({ template }: Enabler): number {
  if (isGrant(template)) return 0;
  return template.roles.length + (uses(template, 'to') || namesToken(template) ? 1 : 10);
}

/** Yields the openings of the shortest chains first, so that a search can stop early. */
export async function* openingsFor(
  search: Search,
  subject: ExitSubject,
  isKnown: boolean,
): AsyncGenerator<EnabledAttempts[]> {
  const ground = await readGround(search, subject, isKnown);
  const holder = search.around.profile.address;
  const chainOf = ({ template, caller }: Enabler): EnablingSequence => ({
    holder,
    subject,
    enablers: [{ template, caller }],
    grantee: caller,
  });
  const adminOnly = ground.candidates
    .filter(({ today, isOpen }) => today.ok && !isOpen && !moves(today))
    .sort((a, b) => unlikelihood(a) - unlikelihood(b));
  const approvals = adminOnly.filter(({ today }) => approves(today)).map(chainOf);
  const setters = adminOnly.filter(({ today }) => !approves(today));
  const afterOneCall = await explore(ground, setters.map(chainOf));
  const pulls = approvals.map((chain) => ({ chain, attempts: pullAttempt(chain) }));
  yield [...pulls, ...afterOneCall.sure, ...afterOneCall.possible];

  // An exit that now fails for another reason may need a second setting, such as a listed token
  // beside a role.
  const sampledSetters = samplesOf(setters);
  const paired = afterOneCall.possible
    .slice(0, CHAINS_PAIRED)
    .flatMap(({ chain }) =>
      sampledSetters
        .filter(
          ({ template, caller }) =>
            template !== chain.enablers[0]?.template && caller === chain.grantee,
        )
        .map((setter) => followedBy(chain, setter)),
    );

  // An exit that needs both a right and a listed token may refuse in the same words whichever is
  // missing. One call then shows no difference, so pairs are tried blind.
  const notGrants = sampledSetters.filter(({ template }) => !isGrant(template));
  const rights = notGrants.filter(
    ({ template }) => uses(template, 'to') && !uses(template, 'token'),
  );
  const listings = notGrants.filter(
    ({ template }) => uses(template, 'token') && !uses(template, 'to'),
  );
  const blindPairs = rights.flatMap((right) =>
    listings
      .filter(
        ({ template, caller }) =>
          caller === right.caller && template.selector !== right.template.selector,
      )
      .map((listing) => followedBy(chainOf(right), listing)),
  );
  const chains = [
    ...afterOneCall.longer.slice(0, CHAINS_CONTINUED),
    ...paired,
    ...blindPairs.slice(0, BLIND_PAIRS),
  ];
  const afterTwoCalls = await explore(ground, chains);
  yield [...afterTwoCalls.sure, ...afterTwoCalls.possible];
}
