import { distance } from 'fastest-levenshtein';

/** The candidate that a word is most likely a slip for, if any is close. */
export function suggest(word: string, candidates: string[]): string | undefined {
  const typed = word.toLowerCase();
  let best: string | undefined;
  const maxEdits = Math.min(3, Math.ceil(typed.length / 3));
  let editsToBeat = maxEdits + 1;
  for (const candidate of candidates) {
    const edits = editsBetween(typed, candidate.toLowerCase());
    if (edits < editsToBeat && edits < candidate.length) {
      best = candidate;
      editsToBeat = edits;
    }
  }
  return best;
}

/** The next step after an unknown word: the likely one, or else the choices. */
export function didYouMean(word: string, candidates: string[]): string {
  const likely = suggest(word, candidates);
  return likely ? `Did you mean "${likely}"?` : `Use one of: ${candidates.join(', ')}.`;
}

function editsBetween(a: string, b: string): number {
  const edits = distance(a, b);
  // Two swapped letters are one slip of the fingers.
  const isSwap = edits === 2 && [...a].sort().join('') === [...b].sort().join('');
  return isSwap ? 1 : edits;
}
