import { accountKind, isOwnerless, makesCalls } from '../authority/account-kind';
import { keepsOperations } from '../authority/ask-admin';
import { authorityFor, authorityOf } from '../authority/resolve-authority';
import type { Snapshot } from '../chain/chain';
import { codeFacts, isReadOnly } from '../chain/code/bytecode';
import { interfaceOf } from '../chain/code/contract-interface';
import type { Address } from '../model/address';
import { type Authority, accountsOf, authoritiesIn } from '../model/authority';
import type { Exit, Preparation, Route, Switch } from '../model/holding';
import { isPresent, uniqueBy } from '../model/utils/collections';
import { uses } from './call-template';
import { type Attempt, isOpen, type ProvenAttempt } from './exit';
import { isRescueFunction, knownFunction } from './known-functions';

/**
 * A probe can stand in for any contract, but only one that makes calls for its admins will ever
 * make this one. A vault that draws on its strategy, or a pool on its reserve, does so for its
 * users: that is no way out.
 */
async function canCall(
  at: Snapshot,
  authority: Authority,
  { template }: Attempt,
): Promise<boolean> {
  if (await makesCalls(at, authority)) return true;
  if (authority.kind !== 'contract' || (await isOwnerless(at, authority.address))) return false;
  const [{ functions, has, codes }, kind] = await Promise.all([
    interfaceOf(at, authority.address),
    accountKind(at, authority.address),
  ]);
  const isMachinery =
    kind !== 'contract' ||
    has('totalSupply()') ||
    codes.some((code) => codeFacts(code).pullsTokens);
  const takesCalldata = functions.some(
    (fn) => !isReadOnly(fn) && /address.*bytes(?!\d)|^bytes(?!\d)/.test(fn.types),
  );
  const isGeneral = uses(template, 'token', 'call-target') || isRescueFunction(template.selector);
  return takesCalldata && isGeneral && !isMachinery;
}

/** How much stands between a key and the call. */
function distanceOf(authority: Authority): number {
  if (authority.kind === 'key') return 0;
  if (authority.kind === 'contract') return 4;
  if (authoritiesIn(authority).some(({ kind }) => kind === 'governor')) return 3;
  return keepsOperations(authority) ? 2 : 1;
}

/**
 * A digit for each trait, and lower is better. In order of weight: one call, moving the whole
 * amount, no side effects, paying the recipient, a function made for the job, an exact amount, a
 * known name.
 */
function merit({ template, pays, sideEffects, partial, prepared }: ProvenAttempt): string {
  const traits = [
    prepared !== undefined,
    partial,
    sideEffects > 0,
    ['recipient', 'caller', 'fixed'].indexOf(pays),
    uses(template, 'call-target'),
    !uses(template, 'amount', 'id', 'call-data'),
    !knownFunction(template.selector),
  ];
  return traits.map(Number).join('');
}

export interface Ranked {
  attempt: ProvenAttempt;
  route: Route;
}

/** A key that is equal for attempts that do the same thing, whoever makes the call. */
function effectOf({ template, to, partial, prepared }: ProvenAttempt): string {
  const { selector, roles, via } = template;
  const pauser = prepared?.kind === 'pause' && prepared.pause.caller;
  return [selector, roles, via?.address, via?.outer?.selector, to, partial, pauser].join(' ');
}

export async function callerOf(
  at: Snapshot,
  holder: Address,
  { caller, template }: Switch<Address>,
  hints: Address[],
): Promise<Authority> {
  const { via, selector } = template;
  const call = { to: via?.address ?? holder, data: via?.outer?.selector ?? selector, value: 0n };
  return authorityFor(at, await authorityOf(at, caller, hints), call, hints);
}

async function withAuthorities(
  at: Snapshot,
  holder: Address,
  prepared: Preparation<Address>,
  hints: Address[],
): Promise<Preparation<Authority>> {
  if (prepared.kind === 'enable') {
    const calls = prepared.calls.map(async ({ caller, ...call }) => ({
      ...call,
      caller: caller && (await callerOf(at, holder, { caller, template: call.template }, hints)),
    }));
    return { ...prepared, calls: await Promise.all(calls) };
  }
  if (prepared.kind !== 'pause') return prepared;
  const resolve = async (toggle: Switch<Address>): Promise<Switch<Authority>> => ({
    template: toggle.template,
    caller: await callerOf(at, holder, toggle, hints),
  });
  return {
    ...prepared,
    pause: await resolve(prepared.pause),
    unpause: await resolve(prepared.unpause),
  };
}

/** A row of digits, the weightiest first, to be sorted as text. Lower is better. */
function scoreOf(attempt: ProvenAttempt, caller: Authority | null, hints: Address[]): string {
  const isCallerAtHand = !caller || accountsOf(caller).some((account) => hints.includes(account));
  const needsSomeoneElse = hints.length > 0 && !isCallerAtHand;
  const isUnknownContract = caller?.kind === 'contract';
  const distance = caller ? distanceOf(caller) : 0;
  const paysSomeoneElse = attempt.payee !== undefined && !hints.includes(attempt.payee);
  return [
    Number(needsSomeoneElse),
    Number(isUnknownContract),
    merit(attempt),
    distance,
    Number(paysSomeoneElse),
  ].join('');
}

/**
 * Turns proven attempts into routes, best first. What a stranger can do is listed once, for anyone.
 */
export async function rankAttempts(
  at: Snapshot,
  holder: Address,
  attempts: ProvenAttempt[],
  hints: Address[],
): Promise<Ranked[]> {
  const openEffects = new Set(attempts.filter(isOpen).map(effectOf));
  const distinct = uniqueBy(attempts, (attempt) => `${effectOf(attempt)} ${attempt.caller}`);
  const worthListing = distinct.filter(
    (attempt) => isOpen(attempt) || !openEffects.has(effectOf(attempt)),
  );
  const scored = await Promise.all(
    worthListing.map(async (attempt) => {
      const caller = isOpen(attempt) ? null : await callerOf(at, holder, attempt, hints);
      if (caller && !(await canCall(at, caller, attempt))) return undefined;
      const route: Route = { template: attempt.template, caller, pays: attempt.pays };
      if (attempt.payee) route.payee = attempt.payee;
      if (attempt.prepared) {
        route.prepared = await withAuthorities(at, holder, attempt.prepared, hints);
      }
      if (attempt.partial) route.isCapped = true;
      if (attempt.carries) route.carries = attempt.carries;
      return { attempt, route, score: scoreOf(attempt, caller, hints) };
    }),
  );
  return scored.filter(isPresent).sort((a, b) => a.score.localeCompare(b.score));
}

/**
 * The search can stop: the route moves the whole amount, and is an admin's, or lets anyone choose
 * where it goes.
 */
export function isSettled({ attempt, route: { caller, pays } }: Ranked): boolean {
  if (attempt.partial || caller?.kind === 'contract') return false;
  return caller !== null || pays !== 'fixed';
}

/** A stranger can keep the funds, rather than only push them to a fixed address. */
export const letsAnyoneTake = ({ caller, pays }: Route): boolean =>
  caller === null && pays !== 'fixed';

export function exitFrom(routes: Route[]): Exit {
  if (routes.length === 0) return { verdict: 'none-found', routes };
  const byAnyone = routes.some(letsAnyoneTake) || routes.every(({ caller }) => caller === null);
  return { verdict: byAnyone ? 'anyone' : 'admin', routes };
}

/** The route that a report shows: the one that gave the verdict. */
export function leadingRoute({ verdict, routes }: Exit): Route | undefined {
  if (verdict === 'admin') return routes.find(({ caller }) => caller);
  return routes.find(letsAnyoneTake) ?? routes[0];
}
