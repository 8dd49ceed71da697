// Only for speed: the search for exits starts before the books are kept, on a guess at what they will say.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Profile } from '../authority/profile';
import type { Snapshot } from '../chain/chain';
import { tokensKnownTo } from '../chain/code/code-profile';
import type { ExitQuery } from '../exits/find-exits';
import { type Inventory, isChosen } from '../holdings/inventory';
import type { Address } from '../model/address';
import { assetKey } from '../model/asset';
import type { Exit } from '../model/holding';
import { unique } from '../model/utils/collections';
import { SEARCH_GUARDS } from './guards';
import { proveExits } from './prove-exits';

const MANY_LOOKUPS = 100;

/**
 * Where many transactions have to be looked up and none is known to be a deposit, all is most likely stuck, and the
 * exits can be searched meanwhile.
 */
export async function guessAtQuery(
  at: Snapshot,
  { balances, reading }: Inventory,
  profile: Profile,
  only?: Address[],
): Promise<Pick<ExitQuery, 'subjects' | 'used'> | undefined> {
  const inflows = reading.history.transfers.filter(({ incoming }) => incoming);
  const isWorthIt = balances.length > SEARCH_GUARDS && inflows.filter(({ origin }) => !origin).length >= MANY_LOOKUPS;
  if (!isWorthIt || inflows.some(({ ownLogs, origin }) => ownLogs || origin === 'deposit')) return undefined;
  const subjects = balances.flatMap(({ asset, balance }) =>
    balance && isChosen(asset, only) ? [{ asset, amount: balance }] : [],
  );
  const used = await tokensKnownTo(at, profile, unique(balances.flatMap(({ asset }) => asset.token ?? [])));
  return used.size === 0 ? { subjects } : undefined;
}

function termsOf({ subjects, guards = [], used, depositors }: ExitQuery): string {
  const sets = [guards.map(assetKey), [...(used ?? [])], [...(depositors ?? [])]].map((items) => items.toSorted());
  return [subjects.map(({ asset, amount }) => `${assetKey(asset)} ${amount}`), ...sets].join('|');
}

/**
 * Starts proving on a guess at the query. The function that it returns takes the real query, and uses that proof if
 * the guess was right.
 */
export function proveAhead(at: Snapshot, guess: ExitQuery): (query: ExitQuery) => Promise<Exit[]> {
  // Arranging the tries takes a while, so the caller's own requests go out first.
  const ahead = sleep(5).then(() => proveExits(at, guess));
  ahead.catch(() => {});
  return (query) => (termsOf(query) === termsOf(guess) ? ahead : proveExits(at, query));
}
