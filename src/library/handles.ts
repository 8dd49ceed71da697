// What the library hands out is plain data. What stands behind it is kept here, where a caller cannot alter it.
import type { Chain } from '../chain/chain';
import { parseAddress, parseHash } from '../input/address';
import { type Address, type Hex, toAddress, ZERO } from '../model/address';
import { InputError } from '../model/errors';
import { type Overrides, overrideKey } from '../model/overrides';
import type { Plan as Steps } from '../model/plan';
import type { ExamineOptions } from '../scan/findings';
import { journalledRefunds } from '../send/journalled-refunds';
import { journalsOf } from '../send/journals';
import { openScanCache } from '../store/scan-cache';
import type { Connection, Plan, ScanOptions } from './types';

export const chains = new WeakMap<Connection, Chain>();
export const plans = new WeakMap<Plan, { steps: Steps; intent: string }>();

export function chainOf(connection: Connection): Chain {
  const chain = chains.get(connection);
  if (chain) return chain;
  throw new InputError('this is not a connection', { next: 'Pass what connect() returned.' });
}

export const addressOf = (text: string, where: string): Address => toAddress(parseAddress(text, where));

export const optionalAddress = (text: string | undefined, where: string): Address | undefined =>
  text === undefined ? undefined : addressOf(text, where);

export const tokenOf = (text: string): Address => (/^(eth|native)$/i.test(text) ? ZERO : addressOf(text, 'the token'));

export function overridesOf({ overrides = {} }: ScanOptions): Overrides {
  const entries = Object.entries(overrides).map(([key, target]): [string, Address | 'skip'] => {
    const [hash = '', sender] = key.split(':');
    const who = overrideKey(parseHash(hash, 'overrides'), optionalAddress(sender, 'overrides'));
    return [who, target === 'skip' ? target : addressOf(target, 'overrides')];
  });
  return new Map(entries);
}

export async function examineOptions(
  connection: Connection,
  options: ScanOptions,
  tickets: Hex[] = [],
): Promise<ExamineOptions> {
  const chain = chainOf(connection);
  const journals = await journalsOf(chain, connection.stateDir);
  const overrides = overridesOf(options);
  return {
    only: options.tokens?.map(tokenOf),
    tokens: options.tokenList?.map((token) => addressOf(token, 'tokenList')),
    hints: options.from === undefined ? [] : [addressOf(options.from, 'from')],
    cache: openScanCache(connection.stateDir, chain.id, (text) => chain.observer.warn(text)),
    records: (holder) => ({ ...journalledRefunds(journals, holder), tickets, overrides }),
  };
}
