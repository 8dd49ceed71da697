// Whether calls leave the contract as they found it, as far as its getters show.
import type { Profile } from '../../authority/profile';
import type { Snapshot } from '../../chain/chain';
import { readGetters } from '../../chain/code/contract-interface';
import type { ProbeResult, Watch } from '../../chain/simulate/probe';

const MAX_GETTERS = 80;

export async function getterWatches(at: Snapshot, { address: to }: Profile): Promise<Watch[]> {
  const getters = [...(await readGetters(at, to))].slice(0, MAX_GETTERS);
  return getters.map(([data, reply]) => ({ to, data, digest: reply.length > 66 }));
}

/** The watches, by their places, that read otherwise after the last call than before the first. */
export const changedBetween = (first: ProbeResult, last: ProbeResult): number[] =>
  [...first.before.keys()].filter((place) => first.before[place] !== last.after[place]);

/** Within an hour of `now`. Such a value is taken for the time of the last change. */
export const isRecentTime = (value: bigint | null | undefined, now: number): boolean =>
  Math.abs(Number(value ?? 0) - now) < 3600;
