import { InputError } from '../model/errors';
import { type Answers, type NewUrl, readContract, readNetworkName, readUrl, variableFor } from './init-answers';
import { type Context, parseCount } from './shared/context';
import { ask } from './shared/prompts';

interface Question {
  message: string;
  default?: string;
  transformer?: (text: string) => string;
}

/** Asks until `read` accepts the answer. */
async function askFor<T>({ terminal }: Context, question: Question, read: (text: string) => T): Promise<T> {
  const validate = (text: string): string | true => {
    try {
      read(text);
      return true;
    } catch (error) {
      if (error instanceof InputError) return [`${error.message}.`, error.why, error.next].filter(Boolean).join(' ');
      throw error;
    }
  };
  return read(await ask(terminal, ({ input }, on) => input({ ...question, validate }, on)));
}

/** Until a URL is whole, a password cannot be told from a host, so only a local host is shown. */
const masked = (text: string): string =>
  text.replace(
    /^(h(?:t(?:t(?:ps?(?::\/{0,2}(?:(?:localhost|127\.0\.0\.1)(?::\d{0,5})?)?)?)?)?)?)?(.*)$/is,
    (_, shown = '', rest: string) => shown + '*'.repeat(rest.length),
  );

export const askName = (context: Context, suggested: string): Promise<string> =>
  askFor(context, { message: 'Name of the network:', default: suggested }, readNetworkName);

export const askUrl = (context: Context, network: string): Promise<NewUrl> =>
  askFor(context, { message: 'URL of its endpoint (hidden, as it may hold a key):', transformer: masked }, (text) =>
    readUrl(text, variableFor(network), context.env),
  );

export const askChainId = (context: Context): Promise<number | undefined> =>
  askFor(context, { message: 'Chain id (Enter to leave it out):' }, (text) =>
    text.trim() === '' ? undefined : parseCount(text, 'the chain id', 1),
  );

export const askContract = (context: Context, answers: Answers): Promise<[string, string] | undefined> =>
  askFor(context, { message: 'A contract, as name=address (Enter to finish):' }, (text) =>
    text.trim() === '' ? undefined : readContract(text, answers),
  );
