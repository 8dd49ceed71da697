// Which calls make an exit start to work. Nothing here asks whether they do harm.

import { changeOf, type ProbeResult, type Trial, tryEach } from '../../chain/simulate/probe';
import type { Address } from '../../model/address';
import type { ArgumentRole, Template } from '../../model/holding';
import { groupBy, unique, uniqueBy, zip } from '../../model/utils/collections';
import { uses } from '../call-template';
import type { Attempt, ExitSubject } from '../exit';
import { complaint, type Tried } from '../search/let-in';
import type { Search } from '../search/search';
import { callFor } from '../search/verify-exits';
import { type Candidate, type Ground, readGround } from './candidates';
import {
  AS_KEYS,
  approves,
  callIn,
  callsIn,
  type Enabler,
  type EnablingSequence,
  pullAttempt,
  watchesOf,
} from './chain';
import { isGrant } from './enabling-templates';

const MOST_TRIES = 2400;
const ORDERS_OF_A_FUNCTION = 6;
const CHAINS_CONTINUED = 6;
const CHAINS_PAIRED = 2;
const BLIND_PAIRS = 12;
const ADDRESS_ROLES: ArgumentRole[] = ['token', 'to', 'holder', 'call-target', 'coin-marker'];

/** An opening: a chain, and the exits that may work after it. */
export interface EnabledAttempts {
  chain: EnablingSequence;
  attempts: Attempt[];
}

const moves = (result: ProbeResult): boolean => (changeOf(result, 0) ?? 0n) < 0n;

const namesToken = (template: Template): boolean => uses(template, 'token', 'coin-marker');

/** One way of filling in each function for each order of its addresses. */
function sampleCalls<Item extends Enabler>(items: Item[]): Item[] {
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
  return sampleCalls(possible);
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
  const sampled = new Set(sampleCalls(exits.map(([attempt]) => attempt)));
  const retries: Retry[] = [];
  for (const exit of exits) {
    const [attempt] = exit;
    if (!sampled.has(attempt)) continue;
    const call = callFor(chain.holder, chain.subject, toGrantee(chain, attempt));
    if (call) retries.push({ ...shared, exit, call });
  }
  for (const sequel of sequelsOf(ground, chain)) {
    const call = callIn(chain, sequel);
    if (call) retries.push({ ...shared, sequel, call });
  }
  return retries;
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

/** The chain with every way to call the functions of `changedExits`, as the grantee. */
function openingOf(
  ground: Ground,
  chain: EnablingSequence,
  grantee: Address,
  changedExits: Attempt[],
): EnabledAttempts {
  const selectors = changedExits.map(({ template }) => template.selector);
  const attempts = exitsAfter(ground, chain)
    .map(([attempt]) => attempt)
    .filter(({ template, caller }) => caller === grantee && selectors.includes(template.selector));
  const payingGrantee = attempts.map((attempt) => toGrantee(chain, attempt));
  return { chain: { ...chain, grantee }, attempts: unique([...attempts, ...payingGrantee]) };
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
      if ('exit' in retry && endsOtherwise(retry.exit, result)) {
        changedExits.push({ ...retry.exit[0], result });
      }
    }
    for (const [grantee, ofCaller] of groupBy(changedExits, ({ caller }) => caller)) {
      const opening = openingOf(ground, chain, grantee, ofCaller);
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

function chainOf({ search, subject }: Ground, { template, caller }: Enabler): EnablingSequence {
  const holder = search.around.profile.address;
  return { holder, subject, enablers: [{ template, caller }], grantee: caller };
}

/**
 * An exit that now fails for another reason may need a second setting, such as a listed token
 * beside a role.
 */
function withSecondSetting(chain: EnablingSequence, setters: Enabler[]): EnablingSequence[] {
  const firstTemplate = chain.enablers[0]?.template;
  return setters
    .filter(({ template, caller }) => template !== firstTemplate && caller === chain.grantee)
    .map((setter) => followedBy(chain, setter));
}

/**
 * An exit that needs both a right and a listed token may refuse in the same words whichever is
 * missing. One call then shows no difference, so pairs are tried blind.
 */
function blindPairs(ground: Ground, setters: Enabler[]): EnablingSequence[] {
  const notGrants = setters.filter(({ template }) => !isGrant(template));
  const rights = notGrants.filter(
    ({ template }) => uses(template, 'to') && !uses(template, 'token'),
  );
  const listings = notGrants.filter(
    ({ template }) => uses(template, 'token') && !uses(template, 'to'),
  );
  return rights.flatMap((right) =>
    listings
      .filter(({ caller }) => caller === right.caller)
      .filter(({ template }) => template.selector !== right.template.selector)
      .map((listing) => followedBy(chainOf(ground, right), listing)),
  );
}

/** Yields the openings of the shortest chains first, so that a search can stop early. */
export async function* openingsFor(
  search: Search,
  subject: ExitSubject,
): AsyncGenerator<EnabledAttempts[]> {
  const ground = await readGround(search, subject);
  const adminOnly = ground.candidates
    .filter(({ today, isOpen }) => today.ok && !isOpen && !moves(today))
    .sort((a, b) => unlikelihood(a) - unlikelihood(b));
  const pulls = adminOnly
    .filter(({ today }) => approves(today))
    .map((approval) => chainOf(ground, approval))
    .map((chain) => ({ chain, attempts: pullAttempt(chain) }));
  const setters = adminOnly.filter(({ today }) => !approves(today));
  const oneCallChains = setters.map((setter) => chainOf(ground, setter));
  const afterOneCall = await explore(ground, oneCallChains);
  yield [...pulls, ...afterOneCall.sure, ...afterOneCall.possible];

  const sampledSetters = sampleCalls(setters);
  const promising = afterOneCall.possible.slice(0, CHAINS_PAIRED);
  const afterTwoCalls = await explore(ground, [
    ...afterOneCall.longer.slice(0, CHAINS_CONTINUED),
    ...promising.flatMap(({ chain }) => withSecondSetting(chain, sampledSetters)),
    ...blindPairs(ground, sampledSetters).slice(0, BLIND_PAIRS),
  ]);
  yield [...afterTwoCalls.sure, ...afterTwoCalls.possible];
}
