// Which tokens a scan, a rescue or an audit passes over.
import type { Chain } from '../../chain/chain';
import { marketOf } from '../../holdings/markets';
import { type Address, toAddress, ZERO } from '../../model/address';
import { InputError } from '../../model/errors';
import { knownTokens } from '../../model/tokens/known-tokens';
import type { FilterOptions } from '../types';
import type { Context } from './context';

/** `namedTokens` are the tokens that the user has named in any way. */
export async function ignoredBy(
  context: Context,
  chain: Chain,
  { ignore, knownOnly }: FilterOptions,
  namedTokens: Address[],
  configured: Address[] = [],
): Promise<(token: Address) => boolean> {
  const ignored = new Set([...configured, ...(await context.tokens(ignore, '--ignore'))]);
  const expected = Object.values(context.network?.contracts ?? {}).flatMap(({ expects }) =>
    expects.map(toAddress),
  );
  const watched = new Set([ZERO, ...namedTokens, ...expected, ...knownTokens(chain.id)]);
  return (token) => ignored.has(token) || (knownOnly === true && !watched.has(token));
}

export function minUsdOf(chain: Chain, { minUsd }: FilterOptions): number | undefined {
  if (minUsd === undefined) return undefined;
  if (!Number.isFinite(minUsd) || minUsd < 0) {
    throw new InputError('`minUsd` is not a number of dollars', { next: 'Give one, such as 100.' });
  }
  if (marketOf(chain.id)) return minUsd;
  const message = `no market is known on chain ${chain.id}, so --min-usd would pass over everything`;
  throw new InputError(message, { next: 'Leave it out, and use --known-only or --ignore.' });
}
