import { refusal } from '../../input/typed-text';

export type PathKind = 'live' | 'legacy';

export const MAX_PATH_INDEX = 2 ** 31 - 1;
const MAX_LEVELS = 10;

export const ledgerPath = (index = 0, kind: PathKind = 'live'): string =>
  kind === 'live' ? `m/44'/60'/${index}'/0/0` : `m/44'/60'/0'/${index}`;

/**
 * Strict, because Ledger's library skips what it cannot read, and would sign with another account.
 */
export function parseHdPath(text: string, where?: string): string {
  const levels = text
    .trim()
    .replace(/^m\//i, '')
    .split('/')
    .map((level) => /^(\d{1,10})(['’′h]?)$/i.exec(level));
  const parts = levels.flatMap((level) =>
    level && Number(level[1]) <= MAX_PATH_INDEX
      ? [`${Number(level[1])}${level[2] ? "'" : ''}`]
      : [],
  );
  const next = `Write it as "${ledgerPath()}", with the double quotes, or as m/44h/60h/0h/0/0.`;
  if (parts.length < levels.length || parts.length < 2 || parts.length > MAX_LEVELS) {
    throw refusal(where, 'the value is not a derivation path', {
      why: `A path has 2 to ${MAX_LEVELS} numbers, each below 2^31.`,
      next,
    });
  }
  if (parts[0] === '44')
    throw refusal(where, 'the path has lost its apostrophes', {
      why: 'A shell drops them outside quotes.',
      next,
    });
  return `m/${parts.join('/')}`;
}
