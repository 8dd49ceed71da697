// What a look with gaps still shows for certain. The rest must count neither as changed nor as
// gone.

import { ADMIN_GETTERS } from '../chain/code/admin-getters';
import { type Address, toAddress, ZERO } from '../model/address';
import type { Baseline, Controls } from '../store/audit-state';
import type { Observation } from './observe';

/** These topics are always there, if only empty, when they could be read. */
const ALWAYS_READ = ['implementation', 'beacon', 'proxy admin', 'role holders'];

/** If "beacon" could not be read, then neither could "beacon → owner()". */
export function isUnread(facts: Controls, topic: string): boolean {
  const [root = ''] = topic.split(' → ');
  return ALWAYS_READ.includes(root) && !(root in facts);
}

/** `facts`, with what they lack taken from `fallback`. */
export function filledIn(facts: Controls, fallback: Controls | null): Controls {
  const lacking = Object.entries(fallback ?? {}).filter(([topic]) => isUnread(facts, topic));
  return { ...facts, ...Object.fromEntries(lacking) };
}

/** The token of a holding's key in a baseline, which is `token/id` or `native/`. */
export function tokenOfKey(key: string): Address {
  const [token = ''] = key.split('/');
  return token === 'native' ? ZERO : toAddress(token);
}

/**
 * A getter that the baseline was made without is taken as it is first seen, so that it does not
 * count as a change.
 */
export function withNewGetters(baseline: Baseline, { facts }: Observation): Baseline {
  const added = ADMIN_GETTERS.filter((getter) => !baseline.getters.includes(getter));
  const firstSeen = Object.entries(facts).filter(([topic]) =>
    topic.split(' → ').some((part) => added.includes(part)),
  );
  return {
    ...baseline,
    facts: baseline.facts && {
      ...baseline.facts,
      ...Object.fromEntries(firstSeen.filter(([topic]) => !baseline.facts?.[topic])),
    },
    getters: isUnread(facts, 'proxy admin') ? baseline.getters : ADMIN_GETTERS,
  };
}

/**
 * Whether all of a holding, by its `token/id`, was seen. Anyone can send a token that cannot be
 * read, so such a gap casts doubt on that token alone.
 */
export function holdingsSeen(
  { report, gaps }: Observation,
  ignores: (token: Address) => boolean,
): (key: string) => boolean {
  const unreadTokens = report.holdings
    .filter(({ balance }) => balance === null)
    .flatMap(({ token }) => token ?? []);
  // A gap is only a sentence. One that is about a token names it by its checksummed address.
  const areGapsConfined = gaps.every((gap) => unreadTokens.some((token) => gap.includes(token)));
  const doubted = new Set(unreadTokens.map(toAddress));
  return (key) => {
    const token = tokenOfKey(key);
    return areGapsConfined && !doubted.has(token) && !ignores(token);
  };
}
