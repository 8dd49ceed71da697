// Checks what `init` is told, whether by a flag or at a prompt.
import { connect } from '../chain/chain';
import { readNamedAddress } from '../input/config-normalise';
import { isKeyName, NAME_RULE } from '../input/config-schema';
import type { NewNetwork } from '../input/config-template';
import { isHttpUrl, REFERENCE } from '../input/config-urls';
import { quoted, refusal, tidy } from '../input/typed-text';
import { InputError, messageOf } from '../model/errors';
import { keepSecret } from '../model/text';
import type { Context } from './shared/context';

const TIMEOUT_MS = 3000;
const LIKE_A_KEY = /[0-9a-z]{20}|[0-9a-f]{8}-[0-9a-f]{4}-/i;

export interface NewUrl {
  written: string;
  /** Undefined if it needs a variable that is not set. */
  actual: string | undefined;
  /** The variable that takes the place of a URL that may hold a key. */
  variable?: string;
}

export interface Answers extends Omit<NewNetwork, 'urls'> {
  urls: NewUrl[];
}

export function readNetworkName(text: string, where?: string): string {
  const name = tidy(text, where);
  if (isKeyName(name)) return name;
  throw refusal(where, `${quoted(name)} cannot be the name of a network`, { next: `Use ${NAME_RULE}.` });
}

function readTemplate(written: string, env: NodeJS.ProcessEnv, where: string | undefined): NewUrl {
  const literal = written.replace(REFERENCE, '');
  const [, host = '', tail = ''] = /^(?:https?:\/\/([\w.:[\]-]*))?(.*)$/is.exec(literal) ?? [];
  if (!/^(https?:\/\/|\$\{)/i.test(written) || LIKE_A_KEY.test(host) || /[^\w/?&=.-]|[\w.-]{9}/.test(tail)) {
    throw refusal(where, 'the URL has a variable, and other text that is not valid or may be a key', {
      next: `Put the whole URL in one variable, and give '\${NAME}'.`,
    });
  }
  const values = [...written.matchAll(REFERENCE)].map(([, name = '']) => env[name]?.trim() ?? '');
  for (const value of values) keepSecret(value);
  const actual = written.replace(REFERENCE, (_, name: string) => env[name]?.trim() ?? '');
  return { written, actual: values.every(Boolean) ? actual : undefined };
}

/** No path is known to be harmless, so only a bare host is written as it is. */
export function readUrl(text: string, variable: string, env: NodeJS.ProcessEnv, where?: string): NewUrl {
  const actual = tidy(text, where);
  if (actual.includes('${')) return readTemplate(actual, env, where);
  if (!isHttpUrl(actual)) {
    throw refusal(where, 'the URL is not valid', { next: 'Begin it with http:// or https://, and leave no spaces.' });
  }
  const { href, origin, hostname } = new URL(actual);
  if (LIKE_A_KEY.test(hostname)) keepSecret(hostname);
  else if (href === `${origin}/`) return { written: origin, actual };
  return { written: `\${${variable}}`, actual, variable };
}

export function variableFor(network: string, index = 0): string {
  const name = `${network.toUpperCase().replace(/[^A-Z0-9]+/g, '_')}_RPC_URL${index > 0 ? `_${index + 1}` : ''}`;
  // ETH_RPC_URL would beat the config on every network.
  return /^[^A-Z]|^ETH_RPC_URL$/.test(name) ? `NETWORK_${name}` : name;
}

export function readContract(text: string, { contracts, chainId }: Answers, where?: string): [string, string] {
  const [, typed, address] = /^([^=/]+)=(.*)$/s.exec(tidy(text, where)) ?? [];
  if (typed === undefined || address === undefined) {
    throw refusal(where, 'the contract has no name', { next: 'Write name=address, as in vault=0x….' });
  }
  const name = tidy(typed);
  if (!isKeyName(name)) throw refusal(where, `${quoted(name)} cannot be a name`, { next: `Use ${NAME_RULE}.` });
  if (contracts.some(([earlier]) => earlier.toLowerCase() === name.toLowerCase())) {
    throw refusal(where, `${quoted(name)} is given twice`, { next: 'Choose another name.' });
  }
  return [name, readNamedAddress(name, address, where, chainId)];
}

/** The chain that the endpoints serve, as far as they answer; else the one that was given. */
export async function learnChainId({ terminal }: Context, urls: NewUrl[], given?: number): Promise<number | undefined> {
  let chainId = given;
  for (const { actual } of urls) {
    if (actual === undefined) continue;
    terminal.progress('Asking the endpoint for its chain id');
    const chain = await connect(actual, { timeoutMs: TIMEOUT_MS, observer: terminal }).catch((error) => {
      if (error instanceof InputError) throw error;
      terminal.warn(`The endpoint's chain id could not be read: ${messageOf(error)}.`);
    });
    if (chain && chainId !== undefined && chain.id !== chainId) {
      throw new InputError(`${chain.rpc.label} serves chain ${chain.id}, not chain ${chainId}`, {
        next: 'Check --rpc-url and --chain-id.',
      });
    }
    chainId ??= chain?.id;
  }
  return chainId;
}
