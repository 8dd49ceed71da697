import type { Snapshot } from '../chain/chain';
import { supportsOverrides } from '../chain/simulate/state-overrides';
import type { ExitSubject } from '../exits/exit';
import { type ExitQuery, findExits } from '../exits/find-exits';
import { findTokenFaults } from '../exits/token-faults';
import { findUpgradeExits } from '../exits/upgrade/find-upgrade-exits';
import { hasNoKnownKey, noKeyNote } from '../exits/wallet-routes';
import type { Exit } from '../model/holding';

/** The exit of each subject, in order: by a function, else by an upgrade. */
export async function proveExits(at: Snapshot, query: ExitQuery): Promise<Exit[]> {
  const { profile, subjects, hints = [] } = query;
  if (subjects.length > 0 && (await hasNoKnownKey(at, profile, hints))) {
    return subjects.map(() => ({
      verdict: 'none-found',
      routes: [],
      note: noKeyNote(profile.address),
    }));
  }
  const exits = await findExits(at, query);
  const hasNoExit = (subject: ExitSubject): boolean => exits.get(subject)?.verdict === 'none-found';

  const stranded = subjects.filter(hasNoExit);
  if (stranded.length > 0 && profile.proxy && !profile.wallet) {
    const upgradeExits = await findUpgradeExits(at, profile.address, stranded, hints);
    for (const [subject, exit] of upgradeExits) exits.set(subject, exit);
  }

  // Where nothing at all moves a token, the fault may be the token's, and not the contract's.
  const unmoved = subjects.filter((subject) => hasNoExit(subject) && !exits.get(subject)?.weak);
  if (unmoved.length > 0 && (await supportsOverrides(at))) {
    const faults = await findTokenFaults(at, profile.address, unmoved);
    for (const [subject, note] of faults) {
      exits.set(subject, { verdict: 'none-found', routes: [], note, isTokensFault: true });
    }
  }
  return subjects.map((subject) => exits.get(subject) as Exit);
}
