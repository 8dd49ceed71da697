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

const ONLY_KNOWN =
  'The endpoint refuses state overrides, so only known rescue functions were tried.';
const SUBJECTS_AT_ONCE = 16;

export const unknownExit = (note: string): Exit => ({ verdict: 'unknown', routes: [], note });

/** The exit of a search that reached a limit before it found anything. */
export function unfinished(at: Snapshot, contract: Address, reasons: Iterable<string>): Exit {
  const clause = `search for a way out could not be finished: ${[...reasons].join('; ')}.`;
  const next = `Choose one token with --token, name the admin with --from, or ${explorerAdvice(at)}.`;
  return {
    ...unknownExit(`The ${clause}`),
    gaps: [`${checksum(contract)}: the ${clause} ${next}`],
  };
}

function exitBy(routes: Route[], { asset }: ExitSubject, hasOverrides: boolean): Exit {
  const exit = exitFrom(routes);
  const leading = leadingRoute(exit);
  const note = leading && noteOnRoute(leading, asset);
  const gaps = leading?.caller ? authorityGaps(leading.caller) : [];
  return { ...exit, weak: !hasOverrides, gaps, ...(note && { note }) };
}

async function withoutRoute(
  search: Search,
  subject: ExitSubject,
  hints: Address[],
  hasOverrides: boolean,
): Promise<Exit> {
  const { at, around } = search;
  if (!hasOverrides) return unknownExit(ONLY_KNOWN);
  const unsearched = search.whyUnfinished(subject);
  if (unsearched.length > 0) return unfinished(at, around.profile.address, unsearched);
  const [unusable] = search.found.get(subject) ?? [];
  if (unusable) {
    const idleCaller = await callerOf(at, around.profile.address, unusable, hints);
    return { ...exitFrom([]), note: noteOnIdleCaller(idleCaller) };
  }
  const note = search.untried.get(subject);
  return { ...exitFrom([]), ...(note && { note }) };
}

/**
 * A wallet's own function goes before its transfer if it is one plain call, and is not how the
 * wallet makes any call.
 */
function walletExit(
  { route, gaps }: OwnTransfer,
  byFunctions: Route[],
  subject: ExitSubject,
  hasOverrides: boolean,
): Exit {
  if (!route) {
    if (byFunctions.length > 0) return exitBy(byFunctions, subject, hasOverrides);
    return { ...exitFrom([]), weak: !hasOverrides, gaps };
  }
  function isDirect({ template, prepared, caller }: Route): boolean {
    if (template === 'self' || prepared) return false;
    return caller === null || (!uses(template, 'call-target') && caller.kind !== 'contract');
  }
  const isQuicker = ({ pays, caller }: Route): boolean =>
    pays !== 'fixed' && caller?.address !== route.caller?.address;
  const direct = byFunctions.filter(isDirect);
  const quicker = direct.filter(isQuicker);
  const slower = direct.filter((directRoute) => !isQuicker(directRoute));
  return exitBy([...quicker, route, ...slower], subject, hasOverrides);
}

/** Proves for each subject how it gets out, and who can make that call. */
export async function findExits(at: Snapshot, query: ExitQuery): Promise<Map<ExitSubject, Exit>> {
  const { profile, subjects, hints = [] } = query;
  const exits = new Map<ExitSubject, Exit>();
  if (subjects.length === 0) return exits;
  at.observer.progress('Looking for a way out');
  const tokens = unique(subjects.map(({ asset }) => tokenOrZero(asset)));
  const [hasOverrides, disallowed] = await Promise.all([
    supportsOverrides(at),
    profile.releasable ? filterDisallowed(at, profile.address, tokens) : ([] as Address[]),
  ]);
  for (const subject of subjects) {
    if (disallowed.includes(tokenOrZero(subject.asset))) {
      exits.set(subject, { verdict: 'disallowed', routes: [] });
    }
  }
  const allowed = subjects.filter((subject) => !exits.has(subject));
  const ownTransfers = await ownTransfersOf(at, profile, allowed, hints, hasOverrides);
  const canTransferAll = allowed.every((subject) => ownTransfers.get(subject)?.route);
  let search: Search | undefined;
  if (mayHaveOwnExits(profile)) {
    const searchQuery = { ...query, onlyPlainCalls: canTransferAll };
    search = await searchWaves(at, searchQuery, allowed, hasOverrides);
  }

  async function exitOf(subject: ExitSubject): Promise<Exit> {
    const ownTransfer = ownTransfers.get(subject);
    const ranked = await rankAttempts(at, profile.address, search?.found.get(subject) ?? [], hints);
    const routes = ranked.map(({ route }) => route);
    if (ownTransfer) return walletExit(ownTransfer, routes, subject, hasOverrides);
    if (routes.length === 0) return withoutRoute(search as Search, subject, hints, hasOverrides);
    if (!hasOverrides) return exitBy(routes, subject, hasOverrides);
    return exitBy(await withOnwardRoutes(at, query, subject, ranked), subject, hasOverrides);
  }
  for (const group of chunk(allowed, SUBJECTS_AT_ONCE)) {
    const groupExits = await Promise.all(group.map(exitOf));
    for (const [subject, exit] of zip(group, groupExits)) exits.set(subject, exit);
  }
  return exits;
}
