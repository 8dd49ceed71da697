import { keepSecret } from '../../model/utils/text';
import { quoted, refusal, trimPasted } from '../typed-text';
import { readNamedAddress } from './normalise';
import { isKeyName, NAME_RULE } from './schema';
import type { NewNetwork } from './template';
import { isHttpUrl } from './urls';
import { VARIABLE_REFERENCE, type Variables } from './variables';

/** Twenty letters and digits in a row, or the start of a UUID. */
const LIKE_A_KEY = /[0-9a-z]{20}|[0-9a-f]{8}-[0-9a-f]{4}-/i;
/** As in /eth_sepolia/ or /arbitrum-mainnet/. */
const CHAIN_IN_PATH = /\/[a-z]{2,10}([_-][a-z]{2,10}){1,2}(?=\/)/g;
/** Parts `https://rpc.example:8545/v2/` into `rpc.example:8545` and `/v2/`. */
const HOST_AND_TAIL = /^(?:https?:\/\/([\w.:[\]-]*))?(.*)$/is;
/** How a URL with variables may begin. */
const SCHEME_OR_VARIABLE = /^(https?:\/\/|\$\{)/i;
/** An unusual character, or a word of nine characters or more, which may be a key. */
const SUSPECT_IN_TAIL = /[^\w/?&=.-]|[\w.-]{9}/;
/** `vault=0x…`. A name has no slash, so the = in an explorer's URL does not count. */
const NAME_AND_ADDRESS = /^([^=/]+)=(.*)$/s;

export interface NewUrl {
  written: string;
  /** Undefined if it needs a variable that is not set. */
  actual: string | undefined;
  /** The variable that takes the place of a URL that may hold a key. */
  variable?: string;
}

export interface NetworkAnswers extends Omit<NewNetwork, 'urls'> {
  urls: NewUrl[];
}

export function readNetworkName(text: string, where?: string): string {
  const name = trimPasted(text, where);
  if (isKeyName(name)) return name;
  throw refusal(where, `${quoted(name)} cannot be the name of a network`, {
    next: `Use ${NAME_RULE}.`,
  });
}

function readTemplate(written: string, variables: Variables, where: string | undefined): NewUrl {
  const literal = written.replace(VARIABLE_REFERENCE, '');
  const [, host = '', tail = ''] = HOST_AND_TAIL.exec(literal) ?? [];
  const mayHoldKey =
    LIKE_A_KEY.test(host) || SUSPECT_IN_TAIL.test(tail.replace(CHAIN_IN_PATH, '/'));
  if (!SCHEME_OR_VARIABLE.test(written) || mayHoldKey) {
    const message = 'the URL has a variable, and other text that is not valid or may be a key';
    throw refusal(where, message, {
      next: `Put the whole URL in one variable, and give '\${NAME}'.`,
    });
  }
  const values = [...written.matchAll(VARIABLE_REFERENCE)].map(
    ([, name = '']) => variables(name) ?? '',
  );
  const actual = written.replace(VARIABLE_REFERENCE, (_, name: string) => variables(name) ?? '');
  return { written, actual: values.every(Boolean) ? actual : undefined };
}

/** Any path may hold a key, so only a bare host is written as it is. The rest go in `variable`. */
export function readUrl(
  text: string,
  variable: string,
  variables: Variables,
  where?: string,
): NewUrl {
  const actual = trimPasted(text, where);
  if (actual.includes('${')) return readTemplate(actual, variables, where);
  if (!isHttpUrl(actual)) {
    throw refusal(where, 'the URL is not valid', {
      next: 'Begin it with http:// or https://, and leave no spaces.',
    });
  }
  const { href, origin, hostname } = new URL(actual);
  if (LIKE_A_KEY.test(hostname)) keepSecret(hostname);
  else if (href === `${origin}/`) return { written: origin, actual };
  return { written: `\${${variable}}`, actual, variable };
}

/** `BASE_RPC_URL` for the first URL of the network `base`, and `BASE_RPC_URL_2` for the second. */
export function variableFor(network: string, index = 0): string {
  const stem = network.toUpperCase().replace(/[^A-Z0-9]+/g, '_');
  const suffix = index > 0 ? `_${index + 1}` : '';
  const name = `${stem}_RPC_URL${suffix}`;
  // ETH_RPC_URL would beat the config on every network.
  const isUsable = /^[A-Z]/.test(name) && name !== 'ETH_RPC_URL';
  return isUsable ? name : `NETWORK_${name}`;
}

export function readContract(
  text: string,
  { contracts, chainId }: NetworkAnswers,
  where?: string,
): [string, string] {
  const [, typed, address] = NAME_AND_ADDRESS.exec(trimPasted(text, where)) ?? [];
  if (typed === undefined || address === undefined) {
    throw refusal(where, 'the contract has no name', {
      next: 'Write name=address, as in vault=0x….',
    });
  }
  const name = trimPasted(typed);
  if (!isKeyName(name)) {
    throw refusal(where, `${quoted(name)} cannot be a name`, { next: `Use ${NAME_RULE}.` });
  }
  if (contracts.some(([earlier]) => earlier.toLowerCase() === name.toLowerCase())) {
    throw refusal(where, `${quoted(name)} is given twice`, { next: 'Choose another name.' });
  }
  return [name, readNamedAddress(name, address, where, chainId)];
}
