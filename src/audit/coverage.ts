// What a look with gaps still shows for certain. The rest must count neither as changed nor as gone.
import { type Address, toAddress, ZERO } from '../model/address';
import type { Facts } from '../store/audit-state';
import type { Observation } from './observe';

/** These topics are always there, if only empty, when they could be read. */
const ALWAYS_READ = ['implementation', 'beacon', 'proxy admin', 'role holders'];

export const isUnread = (facts: Facts, topic: string): boolean =>
  ALWAYS_READ.some((root) => !(root in facts) && (topic === root || topic.startsWith(`${root} → `)));

/** `facts`, with what they lack taken from `others`. */
export const filledIn = (facts: Facts, others: Facts | null): Facts => ({
  ...facts,
  ...Object.fromEntries(Object.entries(others ?? {}).filter(([topic]) => isUnread(facts, topic))),
});

/**
 * Whether all of a holding, by its `token/id`, was seen. Anyone can send a token that cannot be read, so such a gap
 * casts doubt on that token alone.
 */
export function holdingsSeen(
  { report, gaps }: Observation,
  ignores: (token: Address) => boolean,
): (key: string) => boolean {
  const broken = report.holdings.flatMap(({ token, balance }) => (token && balance === null ? [token] : []));
  const isConfined = gaps.every((gap) => broken.some((token) => gap.includes(token)));
  const doubted = new Set(broken.map(toAddress));
  return (key) => {
    const [name = ''] = key.split('/');
    const token = name === 'native' ? ZERO : toAddress(name);
    return isConfined && !doubted.has(token) && !ignores(token);
  };
}
