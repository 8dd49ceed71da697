// A way out may end in a second contract, such as a token's controller or a DAO's vault, which has
// a way out of its own.

import { makesCalls } from '../authority/account-kind';
import { profileOf } from '../authority/profile';
import { authorityOf } from '../authority/resolve-authority';
import { readBalances } from '../chain/assets';
import type { Snapshot } from '../chain/chain';
import type { ProbeCall } from '../chain/simulate/probe';
import type { Address } from '../model/address';
import { nativeAsset } from '../model/asset';
import type { Route } from '../model/holding';
import { takesAll, uses } from './call-template';
import type { ExitSubject } from './exit';
import { letsAnyoneTake, type Ranked, rankAttempts } from './rank-routes';
import { callFor } from './search/verify-exits';
import { type ExitQuery, searchWaves } from './search-waves';

/** The contract that the route pays, if no one can simply have it send the funds on. */
async function deadEndOf(
  at: Snapshot,
  { payee }: Route,
  hints: Address[],
): Promise<Address | undefined> {
  const authority = payee && (await authorityOf(at, payee, hints));
  if (authority?.kind !== 'contract') return undefined;
  const { functions } = await profileOf(at, authority.address, hints);
  const canSendOn = functions.length === 0 && (await makesCalls(at, authority));
  return canSendOn ? undefined : authority.address;
}

/**
 * The second contract's way out, once the funds have arrived: one call that is told the token, and
 * that only an admin can direct. Undefined if a stranger could take the funds from there, since
 * they must then not be sent there.
 */
async function onwardRouteOf(
  at: Snapshot,
  query: ExitQuery,
  subject: ExitSubject,
  secondContract: Address,
  arrival: ProbeCall,
): Promise<Route | undefined> {
  const { hints = [], guards = [], names } = query;
  const profile = await profileOf(at, secondContract, hints);
  const onwardQuery: ExitQuery = {
    profile,
    subjects: [subject],
    guards: [...guards, nativeAsset(at.id)],
    hints,
    names,
    lacksRoles: true,
    probe: { setup: [arrival] },
  };
  const search = await searchWaves(at, onwardQuery, [subject], true);
  const ranked = await rankAttempts(at, secondContract, search.found.get(subject) ?? [], hints);
  const routes = ranked.map(({ route }) => route);
  if (routes.some(letsAnyoneTake)) return undefined;
  const [balanceThere] = await readBalances(at, [
    { asset: subject.asset, account: secondContract },
  ]);
  return routes.find((route) => {
    const { template, caller, payee, isCapped } = route;
    if (template === 'self' || isCapped || caller?.kind === 'contract') return false;
    // Such a call would take the second contract's own funds too.
    if (balanceThere !== 0n && takesAll(route)) return false;
    if (payee === query.profile.address) return false;
    return subject.asset.token === null || uses(template, 'token', 'call-target');
  });
}

/**
 * The same routes. If none of them reaches a person, those that pay the same contract as the best
 * get that contract's way out.
 */
export async function withOnwardRoutes(
  at: Snapshot,
  query: ExitQuery,
  subject: ExitSubject,
  ranked: Ranked[],
): Promise<Route[]> {
  const { profile, hints = [] } = query;
  const routes = ranked.map(({ route }) => route);
  const usable = ranked.filter(({ route }) => route.caller?.kind !== 'contract');
  const deadEnds = await Promise.all(usable.map(({ route }) => deadEndOf(at, route, hints)));
  const reachesAPerson = deadEnds.includes(undefined);
  const [best] = usable;
  const [secondContract] = deadEnds;
  if (!best || !secondContract || reachesAPerson || best.route.prepared) return routes;
  const arrival = callFor(profile.address, subject, best.attempt) as ProbeCall;
  const onward = await onwardRouteOf(at, query, subject, secondContract, arrival);
  return routes.map((route) => {
    if (route.payee !== secondContract || route.prepared) return route;
    return { ...route, onward: onward ?? null };
  });
}
