import { InputError } from '../model/errors';
import { EXPLORER_NAMES } from '../model/sources';
import { isHttpUrl } from './config/urls';
import { suggest } from './suggest';

/** `…/api`, `…/api?chainid=1`, or any text with a `${NAME}` in it. */
const API_PATH_OR_VARIABLE = /\$\{|\/api\/?(\?|$)/;

/**
 * In the config, `explorer` may also be a site to link to. Only a name, or a path that ends with
 * /api, is an API.
 */
export const isExplorerApi = (text: string): boolean =>
  EXPLORER_NAMES.includes(text.toLowerCase()) || API_PATH_OR_VARIABLE.test(text);

/** A name in lower case, or a URL. No error quotes it, since it may hold a key. */
export function parseExplorer(given: string, where: string): string {
  const text = given.trim();
  if (EXPLORER_NAMES.includes(text.toLowerCase())) return text.toLowerCase();
  if (isHttpUrl(text) && new URL(text).pathname !== '/') return text;
  const likely = text.length < 20 ? suggest(text, [...EXPLORER_NAMES]) : undefined;
  throw new InputError(`${where} is neither an explorer's name nor the URL of its API`, {
    next: likely
      ? `Did you mean ${likely}?`
      : `Give ${EXPLORER_NAMES.join(', ')}, or a URL such as https://eth.blockscout.com/api. The key goes in ETHERSCAN_API_KEY.`,
  });
}
