// The operation that each step has in a TimelockController.

import type { Salting } from '../../authority/admin-operation';
import { openRound, operationId } from '../../authority/kinds/timelock';
import type { Snapshot } from '../../chain/chain';
import type { Hex } from '../../model/address';
import type { Step } from '../../model/step';
import { callOf, isVotedOn } from './bundles';

export const isScheduled = (step: Step): boolean =>
  step.actor.kind === 'timelock' && !isVotedOn(step);

/** The id of the first operation that a step waits on. `ids` has those of the earlier steps. */
const predecessorOf = ({ after }: Step, index: number, ids: Map<number, Hex>): Hex | undefined =>
  after.map((back) => ids.get(index - back)).find(Boolean);

/** For each step, the first round whose operation had not been executed when the plan was made. */
export async function openRounds(at: Snapshot, steps: Step[]): Promise<number[]> {
  const ids = new Map<number, Hex>();
  const rounds = steps.map(() => 0);
  for (const [index, step] of steps.entries()) {
    if (!isScheduled(step)) continue;
    const predecessor = predecessorOf(step, index, ids);
    const call = callOf(step);
    const takenIds = new Set(ids.values());
    const round = await openRound(at, step.actor.address, call, predecessor, takenIds);
    ids.set(index, operationId(call, { round, predecessor }));
    rounds[index] = round;
  }
  return rounds;
}

const saltingsBySteps = new WeakMap<Step[], Salting[]>();

/** Worked out once for each array of steps: a later call's `rounds` are not looked at. */
export function saltingsOf(steps: Step[], rounds: number[] = []): Salting[] {
  const ids = new Map<number, Hex>();
  const saltingOf = (step: Step, index: number): Salting => {
    const salting = { round: rounds[index] ?? 0, predecessor: predecessorOf(step, index, ids) };
    if (isScheduled(step)) ids.set(index, operationId(callOf(step), salting));
    return salting;
  };
  if (!saltingsBySteps.has(steps)) saltingsBySteps.set(steps, steps.map(saltingOf));
  return saltingsBySteps.get(steps) as Salting[];
}
