// What a look with gaps still shows for certain. The rest must count neither as changed nor as
// gone.

import { ADMIN_GETTERS } from '../chain/code/admin-getters';
import { type Address, toAddress, ZERO } from '../model/address';
import type { Baseline, Controls } from '../store/audit-state';
import type { Observation } from './observe';

/** These topics are always there, if only empty, when they could be read. */
const ALWAYS_READ = ['implementation', 'beacon', 'proxy admin', 'role holders'];

export const isUnread = (facts: Controls, topic: string): boolean =>
  ALWAYS_READ.some(
    (root) => !(root in facts) && (topic === root || topic.startsWith(`${root} → `)),
  );

/** `facts`, with what they lack taken from `fallback`. */
export const filledIn = (facts: Controls, fallback: Controls | null): Controls => ({
  ...facts,
  ...Object.fromEntries(Object.entries(fallback ?? {}).filter(([topic]) => isUnread(facts, topic))),
});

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
  const broken = report.holdings.flatMap(({ token, balance }) =>
    token && balance === null ? [token] : [],
  );
  const isConfined = gaps.every((gap) => broken.some((token) => gap.includes(token)));
  const doubted = new Set(broken.map(toAddress));
  return (key) => {
    const [name = ''] = key.split('/');
    const token = name === 'native' ? ZERO : toAddress(name);
    return isConfined && !doubted.has(token) && !ignores(token);
  };
}
