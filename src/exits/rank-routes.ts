import { accountKind, isOwnerless, makesCalls } from '../authority/account-kind';
import { keepsOperations } from '../authority/ask-admin';
import { authorityFor, authorityOf } from '../authority/resolve-authority';
import type { Snapshot } from '../chain/chain';
import { codeFacts, isReadOnly } from '../chain/code/bytecode';
import { interfaceOf } from '../chain/code/contract-interface';
import type { Address } from '../model/address';
import { type Authority, accountsOf, chainOf } from '../model/authority';
import type { Exit, Preparation, Route, Switch } from '../model/holding';
import { isPresent, uniqueBy } from '../model/utils/collections';
import { uses } from './call-template';
import { type Attempt, isOpen, type ProvenAttempt } from './exit';
import { isRescueFunction, knownFunction } from './known-functions';

/**
 * A probe can stand in for any contract, but only one that makes calls for its admins will ever make this one. A vault
 * that draws on its strategy, or a pool on its reserve, does so for its users: that is no way out.
 */
async function canCall(at: Snapshot, authority: Authority, { template }: Attempt): Promise<boolean> {
  if (await makesCalls(at, authority)) return true;
  if (authority.kind !== 'contract' || (await isOwnerless(at, authority.address))) return false;
  const [{ functions, has, codes }, kind] = await Promise.all([
    interfaceOf(at, authority.address),
    accountKind(at, authority.address),
  ]);
  const isMachinery = kind !== 'contract' || has('totalSupply()') || codes.some((code) => codeFacts(code).pullsTokens);
  const takesCalldata = functions.some(
    (found) => !isReadOnly(found) && /address.*bytes(?!\d)|^bytes(?!\d)/.test(found.types),
  );
  const isGeneral = uses(template, 'token', 'call-target') || isRescueFunction(template.selector);
  return takesCalldata && isGeneral && !isMachinery;
}

/** How much stands between a key and the call. */
function distanceOf(authority: Authority): number {
  const kinds = chainOf(authority).map(({ kind }) => kind);
  if (authority.kind === 'key' || authority.kind === 'contract') return authority.kind === 'key' ? 0 : 4;
  return kinds.includes('governor') ? 3 : keepsOperations(authority) ? 2 : 1;
}

/**
 * Lower is better: one call, then moving it all, then no side effects, paying the recipient, a function made for it, an exact amount,
 * a known name.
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

const effectOf = ({ template: { selector, roles, via }, to, partial, prepared }: ProvenAttempt): string =>
  [
    selector,
    roles,
    via?.address,
    via?.outer?.selector,
    to,
    partial,
    prepared?.kind === 'pause' && prepared.pause.caller,
  ].join(' ');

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
  const resolve = async (own: Switch<Address>): Promise<Switch<Authority>> => ({
    template: own.template,
    caller: await callerOf(at, holder, own, hints),
  });
  return { ...prepared, pause: await resolve(prepared.pause), unpause: await resolve(prepared.unpause) };
}

/** Turns proven attempts into routes, best first. What a stranger can do is listed once, for anyone. */
export async function rankAttempts(
  at: Snapshot,
  holder: Address,
  found: ProvenAttempt[],
  hints: Address[],
): Promise<Ranked[]> {
  const open = new Set(found.filter(isOpen).map(effectOf));
  const distinct = uniqueBy(found, (attempt) => `${effectOf(attempt)} ${attempt.caller}`);
  const scored = await Promise.all(
    distinct.map(async (attempt) => {
      const { template, pays, payee } = attempt;
      if (!isOpen(attempt) && open.has(effectOf(attempt))) return undefined;
      const caller = isOpen(attempt) ? null : await callerOf(at, holder, attempt, hints);
      if (caller && !(await canCall(at, caller, attempt))) return undefined;
      const prepared = attempt.prepared && (await withAuthorities(at, holder, attempt.prepared, hints));
      const ours = !caller || accountsOf(caller).some((account) => hints.includes(account));
      const place = [hints.length > 0 && !ours, caller?.kind === 'contract'].map(Number).join('');
      const nearness = `${caller ? distanceOf(caller) : 0}${Number(payee !== undefined && !hints.includes(payee))}`;
      const route: Route = {
        template,
        caller,
        pays,
        ...(payee ? { payee } : {}),
        ...(prepared && { prepared }),
        ...(attempt.partial && { isCapped: true }),
        ...(attempt.carries && { carries: attempt.carries }),
      };
      return { attempt, route, score: place + merit(attempt) + nearness };
    }),
  );
  return scored.filter(isPresent).sort((a, b) => a.score.localeCompare(b.score));
}

/** There is no call to look farther: the route moves it all, and someone can use it to choose where it goes. */
export const isSettled = ({ attempt, route: { caller, pays } }: Ranked): boolean =>
  !attempt.partial && caller?.kind !== 'contract' && (caller !== null || pays !== 'fixed');

/** A stranger can keep the funds, rather than only push them to a fixed address. */
const letsAnyoneTake = ({ caller, pays }: Route): boolean => caller === null && pays !== 'fixed';

export function exitFrom(routes: Route[]): Exit {
  if (routes.length === 0) return { verdict: 'none-found', routes };
  const byAnyone = routes.some(letsAnyoneTake) || routes.every(({ caller }) => caller === null);
  return { verdict: byAnyone ? 'anyone' : 'admin', routes };
}

/** The route that a report shows: the one that gave the verdict. */
export function leadingRoute({ verdict, routes }: Exit): Route | undefined {
  return verdict === 'admin' ? routes.find(({ caller }) => caller) : (routes.find(letsAnyoneTake) ?? routes[0]);
}
