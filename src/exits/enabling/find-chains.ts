// Which calls make an exit start to work. Nothing here asks whether they do harm.

import { makesCalls } from '../../authority/account-kind';
import { kindOf } from '../../authority/kinds/kinds';
import { authorityOf } from '../../authority/resolve-authority';
import { changeOf, type ProbeResult, type Trial, tryEach, type Watch } from '../../chain/simulate/probe';
import type { Address } from '../../model/address';
import type { Role, Template } from '../../model/holding';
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
const ADDRESS_ROLES: Role[] = ['token', 'to', 'holder', 'call-target', 'coin-marker'];
const NO_WATCHES: Watch[] = [];

/** A chain after which these exits may work. */
export interface Opening {
  chain: EnablingSequence;
  attempts: Attempt[];
}

/** An enabling call as it ends today. */
interface Candidate extends Enabler {
  seen: ProbeResult;
  isOpen: boolean;
}

/** What is known of one subject before any enabling call. */
interface Ground {
  search: Search;
  subject: ExitSubject;
  /** A function can move it without being told its address. */
  isKnown: boolean;
  exits: Tried[];
  candidates: Candidate[];
}

/** The holder's balance, and then what the grantee may pull. */
export function watchesOf({ holder, subject: { asset }, grantee }: Omit<EnablingSequence, 'enablers'>): Watch[] {
  return [{ asset, account: holder }, ...approvalReads(asset, holder, grantee)];
}

const moves = (seen: ProbeResult): boolean => (changeOf(seen, 0) ?? 0n) < 0n;

export const approves = ({ before, after }: ProbeResult): boolean =>
  after.some((value, place) => place > 0 && value !== before[place] && value !== 0n);

export function pullAttempt({ subject, grantee }: EnablingSequence): Attempt[] {
  const template = pullOf(subject.asset);
  return template ? [{ template, caller: grantee, trusted: true }] : [];
}

const namesToken = (template: Template): boolean => uses(template, 'token', 'coin-marker');

/** One way of filling in each function for each order of its addresses. */
function samplesOf<Item extends Enabler>(items: Item[]): Item[] {
  const orderOf = ({ roles }: Template): Role[] =>
    roles.flat().map((role) => (ADDRESS_ROLES.includes(role) ? role : 'zero'));
  const byFunction = groupBy(items, ({ template, caller }) => `${caller} ${template.selector}`);
  return [...byFunction.values()].flatMap((ways) =>
    uniqueBy(ways, ({ template }) => (isGrant(template) ? template : orderOf(template).join())).slice(
      0,
      ORDERS_OF_A_FUNCTION,
    ),
  );
}

/** Those that someone can have make a call. A probe in the place of an AccessManager would answer for it, and mislead. */
async function actingAmong({ at }: Search, accounts: Address[]): Promise<Address[]> {
  const authorities = await Promise.all(accounts.map((account) => authorityOf(at, account)));
  const acts = await Promise.all(authorities.map((each) => !kindOf(each).forCall && makesCalls(at, each)));
  return accounts.filter((_, place) => acts[place]).slice(0, MOST_ADMINS);
}

async function tryCandidates(search: Search, subject: ExitSubject, enablers: Enabler[]): Promise<Candidate[]> {
  const holder = search.around.profile.address;
  const trials = [...groupBy(enablers, ({ caller }) => caller)].flatMap(([grantee, own]) => {
    const watches = watchesOf({ holder, subject, grantee });
    return own.flatMap((enabler) => {
      const call = callIn({ holder, subject, grantee }, enabler);
      return call ? [{ enabler, call, watches }] : [];
    });
  });
  const asStranger = trials.map(({ call }) => ({ call: { ...call, from: STRANGER }, watches: NO_WATCHES }));
  const [seen, byStranger] = await Promise.all([trials, asStranger].map((each) => tryEach(search.at, each, AS_KEYS)));
  return zip(trials, zip(seen ?? [], byStranger ?? [])).map(([{ enabler }, [own, strangers]]) => ({
    ...enabler,
    seen: own,
    isOpen: strangers.ok,
  }));
}

async function readGround(search: Search, subject: ExitSubject, isKnown: boolean): Promise<Ground> {
  const { profile, depositors } = search.around;
  const plain = (search.idle.get(subject) ?? []).filter(
    ([{ template, little, to }]) => !template.via && !little && !to,
  );
  const mayBeAdmin = (attempt: Attempt): boolean =>
    !isOpen(attempt) && (attempt.trusted || !depositors.has(attempt.caller));
  const callersOf = (tries: Tried[]): Address[] =>
    unique(tries.flatMap(([attempt]) => (mayBeAdmin(attempt) ? [attempt.caller] : [])));
  const roles = await rolesWanted(search, plain);
  const grants = await grantsFor(search, roles, callersOf(plain));
  const admins = await actingAmong(search, unique([...grants.map(({ caller }) => caller), ...callersOf(letIn(plain))]));
  const templates = enablingTemplates({ ...profile, names: search.names, standard: subject.asset.standard }, roles);
  const enablers = [
    ...grants.filter(({ caller }) => admins.includes(caller)),
    ...admins.flatMap((caller) => templates.map((template) => ({ template, caller }))),
  ];
  const exits = uniqueBy(
    plain.filter(([{ caller }]) => admins.includes(caller)),
    ([{ template, caller }]) => `${caller} ${template.selector} ${template.roles}`,
  );
  return { search, subject, isKnown, exits, candidates: await tryCandidates(search, subject, enablers) };
}

/** The exits that the chain could bear on. An owner may list a token for an operator to take out. */
function exitsAfter({ exits, isKnown }: Ground, { enablers, grantee }: EnablingSequence): Tried[] {
  const givesRight = enablers.some(({ template }) => uses(template, 'to'));
  const isListed = isKnown || enablers.some(({ template }) => namesToken(template));
  return exits.filter(
    ([{ template, caller }]) =>
      (caller === grantee || !givesRight) && (isListed || uses(template, 'token', 'call-target')),
  );
}

/** A call that was refused may work after a first one, and one that names the token may now approve the grantee. */
function sequelsOf({ candidates }: Ground, { enablers: [first, second], grantee }: EnablingSequence): Candidate[] {
  if (!first || second || !uses(first.template, 'to')) return [];
  const possible = candidates.filter(
    ({ caller, template, seen }) =>
      caller === grantee && template !== first.template && (!seen.ok || namesToken(template)),
  );
  return samplesOf(possible);
}

/** The right that is given may be that of being paid, as on a list of allowed recipients. */
function toGrantee({ enablers, grantee }: EnablingSequence, attempt: Attempt): Attempt {
  const mayBeListed = uses(attempt.template, 'to') && enablers.some(({ template }) => uses(template, 'to'));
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
      .map((exit) => ({ ...shared, exit, call: callFor(chain.holder, chain.subject, toGrantee(chain, exit[0])) })),
    ...sequelsOf(ground, chain).map((sequel) => ({ ...shared, sequel, call: callIn(chain, sequel) })),
  ];
  return retries.filter((retry) => retry.call) as Retry[];
}

function endsOtherwise([attempt, before]: Tried, after: ProbeResult): boolean {
  return (
    moves(after) || before.ok !== after.ok || (!after.ok && complaint(attempt, before) !== complaint(attempt, after))
  );
}

interface Explored {
  /** Something has left. */
  sure: Opening[];
  /** An exit has ended otherwise than before. */
  possible: Opening[];
  /** A call that was refused has worked. */
  longer: EnablingSequence[];
}

async function explore(ground: Ground, chains: EnablingSequence[]): Promise<Explored> {
  const retries = chains.flatMap((chain) => retriesAfter(ground, chain)).slice(0, MOST_TRIES);
  const results = zip(retries, await tryEach(ground.search.at, retries, AS_KEYS));
  const sure: Opening[] = [];
  const possible: Opening[] = [];
  const longer: EnablingSequence[] = [];
  for (const [chain, own] of groupBy(results, ([retry]) => retry.chain)) {
    const changed = own.flatMap(([retry, seen]) =>
      'exit' in retry && endsOtherwise(retry.exit, seen) ? [{ ...retry.exit[0], seen }] : [],
    );
    for (const [grantee, ofCaller] of groupBy(changed, ({ caller }) => caller)) {
      const selectors = ofCaller.map(({ template }) => template.selector);
      const attempts = exitsAfter(ground, chain)
        .map(([attempt]) => attempt)
        .filter(({ template, caller }) => caller === grantee && selectors.includes(template.selector));
      const list = ofCaller.some(({ seen }) => moves(seen)) ? sure : possible;
      list.push({
        chain: { ...chain, grantee },
        attempts: unique([...attempts, ...attempts.map((each) => toGrantee(chain, each))]),
      });
    }
    for (const [retry, seen] of own) {
      if (!('sequel' in retry) || !seen.ok || moves(seen)) continue;
      const { template, caller } = retry.sequel;
      const next = { ...chain, enablers: [...chain.enablers, { template, caller }] };
      if (approves(seen)) sure.push({ chain: next, attempts: pullAttempt(next) });
      else if (!retry.sequel.seen.ok) longer.push(next);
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
export async function* openingsFor(search: Search, subject: ExitSubject, isKnown: boolean): AsyncGenerator<Opening[]> {
  const ground = await readGround(search, subject, isKnown);
  const holder = search.around.profile.address;
  const chainOf = ({ template, caller }: Enabler): EnablingSequence => ({
    holder,
    subject,
    enablers: [{ template, caller }],
    grantee: caller,
  });
  const adminsOwn = ground.candidates
    .filter(({ seen, isOpen }) => seen.ok && !isOpen && !moves(seen))
    .sort((a, b) => unlikelihood(a) - unlikelihood(b));
  const approving = adminsOwn.filter(({ seen }) => approves(seen)).map(chainOf);
  const others = adminsOwn.filter(({ seen }) => !approves(seen));
  const first = await explore(ground, others.map(chainOf));
  yield [...approving.map((chain) => ({ chain, attempts: pullAttempt(chain) })), ...first.sure, ...first.possible];

  // An exit that now fails for another reason may need a second setting, such as a listed token beside a role.
  const paired = first.possible.slice(0, CHAINS_PAIRED).flatMap(({ chain }) =>
    samplesOf(others)
      .filter(({ template, caller }) => template !== chain.enablers[0]?.template && caller === chain.grantee)
      .map(({ template, caller }) => ({ ...chain, enablers: [...chain.enablers, { template, caller }] })),
  );
  // One that refuses in the same words whichever is missing shows nothing after the first.
  const only = (role: Role, other: Role): Candidate[] =>
    samplesOf(others).filter(({ template }) => uses(template, role) && !uses(template, other) && !isGrant(template));
  const blind = only('to', 'token').flatMap((right) =>
    only('token', 'to')
      .filter(({ template, caller }) => caller === right.caller && template.selector !== right.template.selector)
      .map(({ template, caller }) => ({
        ...chainOf(right),
        enablers: [...chainOf(right).enablers, { template, caller }],
      })),
  );
  const chains = [...first.longer.slice(0, CHAINS_CONTINUED), ...paired, ...blind.slice(0, BLIND_PAIRS)];
  const second = await explore(ground, chains);
  yield [...second.sure, ...second.possible];
}
