import type { Snapshot } from '../chain/chain';
import { supportsOverrides } from '../chain/simulate/state-overrides';
import { type ExitQuery, findExits } from '../exits/find-exits';
import { findTokenFaults } from '../exits/token-faults';
import { findUpgradeExits } from '../exits/upgrade/find-upgrade-exits';
import { hasNoKnownKey, noKeyNote } from '../exits/wallet-routes';
import type { Exit } from '../model/holding';

/** The exit of each subject, in order: by a function, else by an upgrade. */
export async function proveExits(at: Snapshot, query: ExitQuery): Promise<Exit[]> {
  const { profile, subjects, hints = [] } = query;
  if (subjects.length > 0 && (await hasNoKnownKey(at, profile, hints)))
    return subjects.map(() => ({ verdict: 'none-found', routes: [], note: noKeyNote(profile.address) }));
  const exits = await findExits(at, query);
  const stranded = subjects.filter((subject) => exits.get(subject)?.verdict === 'none-found');
  if (stranded.length > 0 && profile.proxy && !profile.wallet) {
    for (const [subject, exit] of await findUpgradeExits(at, profile.address, stranded, hints))
      exits.set(subject, exit);
  }
  const unmoved = subjects.filter(
    (subject) => exits.get(subject)?.verdict === 'none-found' && !exits.get(subject)?.weak,
  );
  if (unmoved.length > 0 && (await supportsOverrides(at)))
    for (const [subject, note] of await findTokenFaults(at, profile.address, unmoved))
      exits.set(subject, { verdict: 'none-found', routes: [], note, isTokensFault: true });
  return subjects.map((subject) => exits.get(subject) as Exit);
}
