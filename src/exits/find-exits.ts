import type { Snapshot } from '../chain/chain';
import { filterDisallowed } from '../chain/contracts/releasable';
import { explorerAdvice } from '../chain/explorer-advice';
import { supportsOverrides } from '../chain/simulate/state-overrides';
import { type Address, checksum } from '../model/address';
import { tokenOrZero } from '../model/asset';
import { authorityGaps } from '../model/authority';
import type { Exit, Route } from '../model/holding';
import { chunk, unique, zip } from '../model/utils/collections';
import { uses } from './call-template';
import type { ExitSubject } from './exit';
import { noteOnIdleCaller, noteOnRoute } from './exit-notes';
import { withOnwardRoutes } from './onward';
import { callerOf, exitFrom, leadingRoute, rankAttempts } from './rank-routes';
import type { Search } from './search/search';
import { type ExitQuery, searchWaves } from './search-waves';
import { mayHaveOwnExits, type OwnTransfer, ownTransfersOf } from './wallet-routes';

export type { ExitQuery };

const ONLY_KNOWN = 'The endpoint refuses state overrides, so only known rescue functions were tried.';
const AT_ONCE = 16;

export const unknown = (note: string): Exit => ({ verdict: 'unknown', routes: [], note });

/** The exit of a search that reached a limit before it found anything. */
export function unfinished(at: Snapshot, contract: Address, reasons: Iterable<string>): Exit {
  const clause = `search for a way out could not be finished: ${[...reasons].join('; ')}.`;
  const next = `Choose one token with --token, name the admin with --from, or ${explorerAdvice(at)}.`;
  return { ...unknown(`The ${clause}`), gaps: [`${checksum(contract)}: the ${clause} ${next}`] };
}

function exitBy(routes: Route[], { asset }: ExitSubject, strong: boolean): Exit {
  const exit = exitFrom(routes);
  const leading = leadingRoute(exit);
  const note = leading && noteOnRoute(leading, asset);
  return { ...exit, weak: !strong, gaps: leading?.caller ? authorityGaps(leading.caller) : [], ...(note && { note }) };
}

async function withoutRoute(search: Search, subject: ExitSubject, hints: Address[], strong: boolean): Promise<Exit> {
  const { at, around } = search;
  if (!strong) return unknown(ONLY_KNOWN);
  const unsearched = search.whyUnfinished(subject);
  if (unsearched.length > 0) return unfinished(at, around.profile.address, unsearched);
  const [unusable] = search.found.get(subject) ?? [];
  if (unusable)
    return { ...exitFrom([]), note: noteOnIdleCaller(await callerOf(at, around.profile.address, unusable, hints)) };
  const note = search.untried.get(subject);
  return { ...exitFrom([]), ...(note && { note }) };
}

/** A wallet's own function goes before its transfer if it is one plain call, and is not how the wallet makes any call. */
function walletExit({ route, gaps }: OwnTransfer, byFunctions: Route[], subject: ExitSubject, strong: boolean): Exit {
  if (!route)
    return byFunctions.length > 0 ? exitBy(byFunctions, subject, strong) : { ...exitFrom([]), weak: !strong, gaps };
  const isDirect = ({ template, prepared, caller }: Route): boolean =>
    template !== 'self' &&
    !prepared &&
    (caller === null || (!uses(template, 'call-target') && caller.kind !== 'contract'));
  const direct = byFunctions.filter(isDirect);
  const isQuicker = ({ pays, caller }: Route): boolean => pays !== 'fixed' && caller?.address !== route.caller?.address;
  return exitBy([...direct.filter(isQuicker), route, ...direct.filter((other) => !isQuicker(other))], subject, strong);
}

/** Proves for each subject how it gets out, and who can make that call. */
export async function findExits(at: Snapshot, query: ExitQuery): Promise<Map<ExitSubject, Exit>> {
  const { profile, subjects, hints = [] } = query;
  const exits = new Map<ExitSubject, Exit>();
  if (subjects.length === 0) return exits;
  at.observer.progress('Looking for a way out');
  const tokens = unique(subjects.map(({ asset }) => tokenOrZero(asset)));
  const [strong, disallowed] = await Promise.all([
    supportsOverrides(at),
    profile.releasable ? filterDisallowed(at, profile.address, tokens) : ([] as Address[]),
  ]);
  for (const subject of subjects) {
    if (disallowed.includes(tokenOrZero(subject.asset))) exits.set(subject, { verdict: 'disallowed', routes: [] });
  }
  const open = subjects.filter((subject) => !exits.has(subject));
  const ownTransfers = await ownTransfersOf(at, profile, open, hints, strong);
  const isServed = open.every((subject) => ownTransfers.get(subject)?.route);
  const search = mayHaveOwnExits(profile)
    ? await searchWaves(at, { ...query, onlyPlainCalls: isServed }, open, strong)
    : undefined;

  async function exitOf(subject: ExitSubject): Promise<Exit> {
    const ownTransfer = ownTransfers.get(subject);
    const ranked = await rankAttempts(at, profile.address, search?.found.get(subject) ?? [], hints);
    const routes = ranked.map(({ route }) => route);
    if (ownTransfer) return walletExit(ownTransfer, routes, subject, strong);
    if (routes.length === 0) return withoutRoute(search as Search, subject, hints, strong);
    return exitBy(strong ? await withOnwardRoutes(at, query, subject, ranked) : routes, subject, strong);
  }
  for (const some of chunk(open, AT_ONCE))
    for (const [subject, exit] of zip(some, await Promise.all(some.map(exitOf)))) exits.set(subject, exit);
  return exits;
}
