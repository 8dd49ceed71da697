// A way out may end in a second contract, such as a token's controller or a DAO's vault, which has a way out of its own.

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
import { type Ranked, rankAttempts } from './rank-routes';
import { callFor } from './search/verify-exits';
import { type ExitQuery, searchWaves } from './search-waves';

/** The contract that the route pays, if no one can simply have it send the funds on. */
async function deadEndOf(at: Snapshot, { payee }: Route, hints: Address[]): Promise<Address | undefined> {
  const authority = payee && (await authorityOf(at, payee, hints));
  if (authority?.kind !== 'contract') return undefined;
  const { functions } = await profileOf(at, authority.address, hints);
  return functions.length > 0 || !(await makesCalls(at, authority)) ? authority.address : undefined;
}

/** One call that is told the token, and that only an admin can direct. What anyone could take there must not be put there. */
async function exitOf(
  at: Snapshot,
  query: ExitQuery,
  subject: ExitSubject,
  second: Address,
  arrival: ProbeCall,
): Promise<Route | undefined> {
  const { hints = [], guards = [], names } = query;
  const profile = await profileOf(at, second, hints);
  const onward = { profile, subjects: [subject], guards: [...guards, nativeAsset(at.id)], hints, names };
  const search = await searchWaves(at, { ...onward, lacksRoles: true, probe: { setup: [arrival] } }, [subject], true);
  const routes = (await rankAttempts(at, second, search.found.get(subject) ?? [], hints)).map(({ route }) => route);
  if (routes.some(({ caller, pays }) => caller === null && pays !== 'fixed')) return undefined;
  const [ownFunds] = await readBalances(at, [{ asset: subject.asset, account: second }]);
  const sparing = routes.filter((route) => ownFunds === 0n || !takesAll(route));
  return sparing.find(
    ({ template, caller, payee, isCapped }) =>
      template !== 'self' &&
      (subject.asset.token === null || uses(template, 'token', 'call-target')) &&
      caller?.kind !== 'contract' &&
      payee !== query.profile.address &&
      !isCapped,
  );
}

/** The same routes. If none of them reaches a person, those that pay the first one's contract get its way out. */
export async function withOnwardRoutes(
  at: Snapshot,
  query: ExitQuery,
  subject: ExitSubject,
  ranked: Ranked[],
): Promise<Route[]> {
  const { profile, hints = [] } = query;
  const routes = ranked.map(({ route }) => route);
  const usable = ranked.filter(({ route }) => route.caller?.kind !== 'contract');
  const ends = await Promise.all(usable.map(({ route }) => deadEndOf(at, route, hints)));
  const [first] = usable;
  const [second] = ends;
  if (!first || !second || ends.includes(undefined) || first.route.prepared) return routes;
  const arrival = callFor(profile.address, subject, first.attempt) as ProbeCall;
  const onward = await exitOf(at, query, subject, second, arrival);
  return routes.map((route) =>
    route.payee === second && !route.prepared ? { ...route, onward: onward ?? null } : route,
  );
}
