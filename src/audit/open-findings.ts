import type { Baseline } from '../store/audit-state';
import type { Difference, Rules } from './compare';
import { holdingsSeen, isUnread } from './coverage';
import type { Observation } from './observe';

/**
 * The open findings after this look. One that has gone is forgotten, so that it is sent again if it
 * comes back.
 */
export function nextOpenFindings(
  observation: Observation,
  { standing }: Baseline,
  differences: Difference[],
  { ignores }: Rules,
  accepted: boolean,
): Baseline['standing'] {
  const isSeen = holdingsSeen(observation, ignores);
  // A subject is "fact <topic>", "stuck <holding>" or "anyone <holding>".
  function mayStillStand(subject: string): boolean {
    const about = subject.slice(subject.indexOf(' ') + 1);
    return subject.startsWith('fact ') ? isUnread(observation.facts, about) : !isSeen(about);
  }
  const next = Object.fromEntries(
    Object.entries(standing).filter(([subject]) => mayStillStand(subject)),
  );
  for (const { subject, id, mark } of differences) {
    if (accepted) delete next[subject];
    else if (next[subject]?.id !== id) next[subject] = { id, ...mark };
  }
  return next;
}
