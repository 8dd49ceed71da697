import { authorityOf } from '../chain/authority';
import { isReadOnly } from '../chain/bytecode';
import { getCode, type Snapshot } from '../chain/chain';
import { surfaceOf } from '../chain/surface';
import type { Address } from '../model/address';
import { type Authority, accountsOf } from '../model/authority';
import { isPresent, uniqueBy } from '../model/collections';
import type { Exit, Route } from '../model/holding';
import { knownFunction } from './known-functions';
import { type Found, STRANGER } from './search';
import { uses } from './template';

/** A probe can stand in for any contract, but only one that makes calls for its admins will ever make this one. */
async function canCall(at: Snapshot, authority: Authority): Promise<boolean> {
  if (authority.kind !== 'contract') return authority.kind !== 'proxy-admin';
  const [{ functions, has }, code] = await Promise.all([
    surfaceOf(at, authority.address),
    getCode(at, authority.address),
  ]);
  if (has('totalSupply()')) return false;
  const takesCalldata = functions.some(
    (found) => !isReadOnly(found) && /address.*bytes(?!\d)|^bytes(?!\d)/.test(found.types),
  );
  return takesCalldata || (functions.length === 0 && code.length > 2);
}

const DISTANCE: Record<Authority['kind'], number> = { key: 0, safe: 1, timelock: 2, 'proxy-admin': 3, contract: 3 };

/** Lower is better: no side effects, then paying the recipient, a function made for it, an exact amount, a known name. */
function merit({ template, pays, sideEffects }: Found): string {
  const traits = [
    sideEffects > 0,
    ['recipient', 'caller', 'fixed'].indexOf(pays),
    uses(template, 'call-target'),
    !uses(template, 'amount', 'id', 'call-data'),
    !knownFunction(template.selector),
  ];
  return traits.map(Number).join('');
}

export const byMerit = (a: Found, b: Found): number => merit(a).localeCompare(merit(b));

/** Turns proven ways into routes, best first. What a stranger can do is listed once, for anyone. */
export async function toRoutes(at: Snapshot, found: Found[], hints: Address[]): Promise<Route[]> {
  const ranked = await Promise.all(
    found.map(async (way) => {
      const { template, caller: address, pays, payee } = way;
      const open = found.some((other) => other.caller === STRANGER && other.template === template);
      if (open && address !== STRANGER) return undefined;
      const caller = address === STRANGER ? null : await authorityOf(at, address, hints);
      if (caller && !(await canCall(at, caller))) return undefined;
      const ours = !caller || accountsOf(caller).some((account) => hints.includes(account));
      const score = `${Number(hints.length > 0 && !ours)}${merit(way)}${caller ? DISTANCE[caller.kind] : 0}`;
      const route: Route = { template, caller, pays, ...(payee ? { payee } : {}) };
      return { route, score, key: `${template.selector} ${template.roles} ${address}` };
    }),
  );
  return uniqueBy(ranked.filter(isPresent), ({ key }) => key)
    .sort((a, b) => a.score.localeCompare(b.score))
    .map(({ route }) => route);
}

/** A stranger can keep the funds, rather than only push them to a fixed address. */
export const letsAnyoneTake = ({ caller, pays }: Route): boolean => caller === null && pays !== 'fixed';

export function exitFrom(routes: Route[]): Exit {
  if (routes.length === 0) return { verdict: 'none-found', routes };
  const isOpen = routes.some(letsAnyoneTake) || routes.every(({ caller }) => caller === null);
  return { verdict: isOpen ? 'anyone' : 'admin', routes };
}

/** The route that a report shows: the one that gave the verdict. */
export function leadingRoute({ verdict, routes }: Exit): Route | undefined {
  return verdict === 'admin' ? routes.find(({ caller }) => caller) : (routes.find(letsAnyoneTake) ?? routes[0]);
}
