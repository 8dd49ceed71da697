import { type Explanation, InputError } from '../model/errors';

export const MAX_TYPED_LENGTH = 2048;
/** White space, an invisible character, or a quotation mark of any kind. */
const STRAY = /[\s\p{Cf}"'`‘’“”«»]/u;
const URL_OR_CONTROL_CHARACTER = /[/?@=\p{C}]/u;
/** Thirty letters and digits in a row. */
const LIKE_A_SECRET = /[0-9a-z]{30}/i;
const ADDRESS = /^0x[0-9a-f]{40}$/i;
/** `https://` or `ipfs://`, but not the `C://` of a Windows path. */
const URL_SCHEME = /^\s*[a-z][a-z0-9+.-]+:\/\//i;

/** An error that begins with the flag, or the file and line, that the value came from. */
export function refusal(
  where: string | undefined,
  message: string,
  explanation: Explanation,
): InputError {
  return new InputError(where ? `${where}: ${message}` : message, explanation);
}

/** Drops the spaces, quotes and invisible characters that pasting leaves at the ends. */
export function trimPasted(text: string, where?: string): string {
  if (text.length > MAX_TYPED_LENGTH) {
    throw refusal(where, 'the value is too long', {
      why: `It has ${text.length} characters, and the limit is ${MAX_TYPED_LENGTH}.`,
      next: 'Give one value.',
    });
  }
  let start = 0;
  let end = text.length;
  while (start < end && STRAY.test(text.charAt(start))) start++;
  while (end > start && STRAY.test(text.charAt(end - 1))) end--;
  return text.slice(start, end);
}

/**
 * Whether text is too short and plain to be a private key, a seed phrase, a URL or a terminal
 * escape.
 */
export function isShowable(text: string): boolean {
  if (text.length > 44 || URL_OR_CONTROL_CHARACTER.test(text)) return false;
  return ADDRESS.test(text) || !LIKE_A_SECRET.test(text);
}

/** Text as a message may quote it. */
export function quoted(text: string): string {
  return isShowable(text) ? `"${text}"` : 'the value';
}

/** A URL may hold a key, so the error does not repeat it. */
export function refuseUrl(path: string, what: string): void {
  if (URL_SCHEME.test(path)) {
    throw new InputError(`${what} has to be a file, and not a URL`, {
      next: 'Download it, and give its path.',
    });
  }
}
