// Some contracts keep an account's roles as the bits of one number. The admin is given only the bit
// that the exit needs.

import { changeOf, tryEach } from '../../chain/simulate/probe';
import type { ArgumentRole } from '../../model/holding';
import { isPresent } from '../../model/utils/collections';
import { uses, wordRole } from '../call-template';
import type { Search } from '../search/search';
import { callFor } from '../search/verify-exits';
import { AS_KEYS, callsIn, type EnablingSequence, watchesOf } from './chain';
import type { EnabledAttempts } from './find-chains';

const BITS_TRIED = 32;
const EXITS_TRIED = 4;

function withBit(chain: EnablingSequence, place: number, bit: number): EnablingSequence {
  const number = (role: ArgumentRole): ArgumentRole =>
    role === 'max' || role === 'amount' ? wordRole(2n ** BigInt(bit)) : role;
  const enablers = chain.enablers.map(({ template, caller }, index) => ({
    caller,
    template: index === place ? { ...template, roles: template.roles.map(number) } : template,
  }));
  return { ...chain, enablers };
}

/**
 * The same opening with the lowest single bit that works, where a call gives the grantee a number.
 */
export async function withOneRole(
  { at }: Search,
  opening: EnabledAttempts,
): Promise<EnabledAttempts> {
  const { chain, attempts } = opening;
  const place = chain.enablers.findIndex(
    ({ template }) =>
      uses(template, 'to') && uses(template, 'max', 'amount') && !uses(template, 'token'),
  );
  if (place === -1) return opening;
  const watches = watchesOf(chain);
  const calls = attempts
    .slice(0, EXITS_TRIED)
    .map((exit) => callFor(chain.holder, chain.subject, exit))
    .filter(isPresent);
  const oneBitChains = Array.from({ length: BITS_TRIED }, (_, bit) => withBit(chain, place, bit));
  const trials = oneBitChains.flatMap((narrower) => {
    const first = callsIn(narrower);
    return calls.map((call) => ({ call, watches, first, narrower }));
  });
  const results = await tryEach(at, trials, AS_KEYS);
  const works = results.map((result) => (changeOf(result, 0) ?? 0n) < 0n);
  const working = trials.filter((_, index) => works[index]).map(({ narrower }) => narrower);
  // If even the highest bit works, the number is a limit and no role, and must follow the amount.
  const isLimit = working.at(-1) === trials.at(-1)?.narrower;
  return working[0] && !isLimit ? { chain: working[0], attempts } : opening;
}
