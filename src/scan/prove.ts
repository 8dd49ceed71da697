import { setTimeout as sleep } from 'node:timers/promises';
import type { Snapshot } from '../chain/chain';
import { type ExitQuery, findExits } from '../exits/find-exits';
import { findUpgradeExits } from '../exits/upgrade-exit';
import { assetKey } from '../model/asset';
import type { Exit } from '../model/holding';

/** The exit of each subject, in order: by a function, else by an upgrade. */
export async function proveExits(at: Snapshot, query: ExitQuery): Promise<Exit[]> {
  const { profile, subjects, hints = [] } = query;
  const exits = await findExits(at, query);
  const stranded = subjects.filter((subject) => exits.get(subject)?.verdict === 'none-found');
  if (stranded.length > 0 && profile.proxy && !profile.wallet) {
    for (const [subject, exit] of await findUpgradeExits(at, profile.address, stranded, hints))
      exits.set(subject, exit);
  }
  return subjects.map((subject) => exits.get(subject) as Exit);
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
