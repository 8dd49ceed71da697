import { InputError } from '../../model/errors';
import type { InitQuestion } from '../../operations/init';
import { ask } from '../shared/prompts';
import type { Terminal } from '../shared/terminal';

/** Until a URL is whole, a password cannot be told from a host, so only a local host is shown. */
const masked = (text: string): string =>
  text.replace(
    /^(h(?:t(?:t(?:ps?(?::\/{0,2}(?:(?:localhost|127\.0\.0\.1)(?::\d{0,5})?)?)?)?)?)?)?(.*)$/is,
    (_, shown = '', rest: string) => shown + '*'.repeat(rest.length),
  );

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
      if (error instanceof InputError)
        return [`${error.message}.`, error.why, error.next].filter(Boolean).join(' ');
      throw error;
    }
  };
  return read(
    await ask(terminal, ({ input }, on) =>
      input({ ...question, validate, transformer: secret ? masked : undefined }, on),
    ),
  );
}
