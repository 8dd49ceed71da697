import { refusal } from '../../input/typed-text';

export type PathKind = 'live' | 'legacy';

export const MAX_PATH_INDEX = 2 ** 31 - 1;
const MAX_LEVELS = 10;
/** `0`, or a hardened `44'` or `44h`. A word processor may have changed the apostrophe. */
const LEVEL = /^(\d{1,10})(['’′h]?)$/i;

export const ledgerPath = (index = 0, kind: PathKind = 'live'): string =>
  kind === 'live' ? `m/44'/60'/${index}'/0/0` : `m/44'/60'/0'/${index}`;

function parseLevel(text: string): string | undefined {
  const [, digits, hardened] = LEVEL.exec(text) ?? [];
  if (digits === undefined || Number(digits) > MAX_PATH_INDEX) return undefined;
  return hardened ? `${Number(digits)}'` : `${Number(digits)}`;
}

/**
 * Strict, because Ledger's library skips what it cannot read, and would sign with another account.
 */
export function parseHdPath(text: string, where?: string): string {
  const levels = text.trim().replace(/^m\//i, '').split('/').map(parseLevel);
  const next = `Write it as "${ledgerPath()}", with the double quotes, or as m/44h/60h/0h/0/0.`;
  if (levels.includes(undefined) || levels.length < 2 || levels.length > MAX_LEVELS) {
    throw refusal(where, 'the value is not a derivation path', {
      why: `A path has 2 to ${MAX_LEVELS} numbers, each below 2^31.`,
      next,
    });
  }
  if (levels[0] === '44') {
    throw refusal(where, 'the path has lost its apostrophes', {
      why: 'A shell drops them outside quotes.',
      next,
    });
  }
  return `m/${levels.join('/')}`;
}
