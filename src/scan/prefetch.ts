// Only for speed: work that starts before the main path asks for it. Nothing here changes a result.
import { setTimeout as sleep } from 'node:timers/promises';
import { type Profile, profileOf } from '../authority/profile';
import { getCode, type Snapshot } from '../chain/chain';
import { tokensKnownTo } from '../chain/code/code-profile';
import { supportsOverrides } from '../chain/simulate/state-overrides';
import type { ExitQuery } from '../exits/find-exits';
import { readOwnLogs } from '../history/logs/own-logs';
import { type Inventory, type InventoryOptions, isChosen } from '../holdings/inventory';
import type { Address } from '../model/address';
import { assetKey } from '../model/asset';
import type { Exit } from '../model/holding';
import { unique } from '../model/utils/collections';
import { SEARCH_GUARDS } from './guards';
import { proveExits } from './prove-exits';

const MANY_LOOKUPS = 100;
const LIKELY_CALLERS = 3;

/**
 * Reads a contract's code and own logs beside its balances. The scan later gets the same answers,
 * or the same failure.
 */
export function prefetchProfile(
  at: Snapshot,
  address: Address,
  hints?: Address[],
): InventoryOptions['onTransfers'] {
  return ([reading], save) => {
    if (!reading) return;
    const ownLogs =
      reading.history.transfers.length > 0 && readOwnLogs(at, reading, () => save(reading));
    const likelyCallers = profileOf(at, address, hints).then(({ named }) => {
      const callers = ownLogs ? named.slice(0, LIKELY_CALLERS) : [];
      return Promise.all(callers.map((account) => getCode(at, account)));
    });
    void Promise.allSettled([ownLogs, supportsOverrides(at), likelyCallers]);
  };
}

/**
 * Where many transactions have to be looked up and none is known to be a deposit, every holding is
 * most likely stuck, and the exits can be searched meanwhile.
 */
async function guessAtQuery(
  at: Snapshot,
  { balances, reading, only }: Inventory,
  profile: Profile,
): Promise<Pick<ExitQuery, 'subjects' | 'used'> | undefined> {
  const inflows = reading.history.transfers.filter(({ incoming }) => incoming);
  const lookups = inflows.filter(({ origin }) => !origin).length;
  if (balances.length <= SEARCH_GUARDS || lookups < MANY_LOOKUPS) return undefined;
  const mayHaveDeposits = inflows.some(({ ownLogs, origin }) => ownLogs || origin === 'deposit');
  if (mayHaveDeposits) return undefined;
  const subjects = balances.flatMap(({ asset, balance }) =>
    balance && isChosen(asset, only) ? [{ asset, amount: balance }] : [],
  );
  const tokens = unique(balances.flatMap(({ asset }) => asset.token ?? []));
  const used = await tokensKnownTo(at, profile, tokens);
  return used.size === 0 ? { subjects } : undefined;
}

/** Two queries with the same key ask for the same. */
function queryKey({ subjects, guards = [], used, depositors }: ExitQuery): string {
  return [
    subjects.map(({ asset, amount }) => `${assetKey(asset)} ${amount}`),
    guards.map(assetKey).sort(),
    [...(used ?? [])].sort(),
    [...(depositors ?? [])].sort(),
  ].join('|');
}

/**
 * Starts proving on a guess at the query. The function that it returns takes the real query, and
 * uses that proof if the guess was right.
 */
function proveAhead(at: Snapshot, guess: ExitQuery): (query: ExitQuery) => Promise<Exit[]> {
  // Arranging the tries takes a while, so the caller's own requests go out first.
  const ahead = sleep(5).then(() => proveExits(at, guess));
  ahead.catch(() => {});
  return (query) => (queryKey(query) === queryKey(guess) ? ahead : proveExits(at, query));
}

/** `proveExits` for this inventory, begun at once where its query can be guessed. */
export async function prefetchExits(
  at: Snapshot,
  inventory: Inventory,
  common: Omit<ExitQuery, 'subjects'>,
): Promise<(query: ExitQuery) => Promise<Exit[]>> {
  const guess = await guessAtQuery(at, inventory, common.profile);
  return guess ? proveAhead(at, { ...common, ...guess }) : (query) => proveExits(at, query);
}
