import { InputError } from '../../model/errors';
import type { InitQuestion } from '../../operations/init';
import { ask } from '../shared/prompts';
import type { Terminal } from '../shared/terminal';

/** As much of `https://localhost:8545` or `http://127.0.0.1:8545` as has been typed, if any. */
const HARMLESS_START =
  /^(?:h(?:t(?:t(?:ps?(?::\/{0,2}(?:(?:localhost|127\.0\.0\.1)(?::\d{0,5})?)?)?)?)?)?)?/i;

/** Until a URL is whole, a password cannot be told from a host, so only a local host is shown. */
function masked(text: string): string {
  const shown = HARMLESS_START.exec(text)?.[0] ?? '';
  return shown.padEnd(text.length, '*');
}

/** Asks until `read` accepts the answer. */
export async function askUntilValid<T>(
  terminal: Terminal,
  { secret, ...question }: InitQuestion,
  read: (text: string) => T,
): Promise<T> {
  const validate = (text: string): string | true => {
    try {
      read(text);
      return true;
    } catch (error) {
      if (error instanceof InputError) {
        return [`${error.message}.`, error.why, error.next].filter(Boolean).join(' ');
      }
      throw error;
    }
  };
  const transformer = secret ? masked : undefined;
  const answer = await ask(terminal, ({ input }, on) =>
    input({ ...question, validate, transformer }, on),
  );
  return read(answer);
}
