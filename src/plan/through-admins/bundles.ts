// Steps that one transaction makes, such as those of a proposal.
import { governorOf } from '../../authority/ask-admin';
import type { Message } from '../../chain/assets';
import type { Address } from '../../model/address';
import { accountsOf } from '../../model/authority';
import type { Step } from '../../model/step';
import { groupBy, unique, uniqueBy } from '../../model/utils/collections';

export const isVotedOn = ({ actor }: Step): boolean => governorOf(actor) !== undefined;

export const callOf = ({ to, value, data }: Step): Message => ({ to: to as Address, value, data });

/**
 * The accounts that a step goes through, as a key. Two calls of one AccessManager may need
 * different members.
 */
const wayOf = ({ actor, entries }: Step): string => (entries ? 'anyone' : accountsOf(actor).join());

/**
 * The steps by their places in the plan, in an order in which they can be run. Those that
 * `canShare` and have one actor are put together, unless another account or a delay comes between
 * them. Code is deployed before all of them.
 */
export function bundlesOf(
  steps: Step[],
  canShare: (step: Step) => boolean = isVotedOn,
): number[][] {
  if (!steps.some(canShare)) return steps.map((_, index) => [index]);
  const canJoin = (step: Step, earlier: Step): boolean => {
    if (step.to === null && earlier.to === null) return true;
    return canShare(step) && canShare(earlier) && wayOf(earlier) === wayOf(step) && !step.wait;
  };
  // A step's level is above that of each step that it waits on and cannot join. Creations begin at
  // -1, and calls at 0.
  const levels: number[] = [];
  for (const [index, step] of steps.entries()) {
    let level = step.to === null ? -1 : 0;
    for (const back of step.after) {
      const earlierLevel = levels[index - back] as number;
      const joins = canJoin(step, steps[index - back] as Step);
      level = Math.max(level, joins ? earlierLevel : earlierLevel + 1);
    }
    levels.push(level);
  }
  const keyOf = (index: number): unknown => {
    const step = steps[index] as Step;
    return canShare(step) ? `${levels[index]} ${wayOf(step)}` : index;
  };
  const bundles = [...groupBy(steps.keys(), keyOf).values()];
  const levelOf = ([first]: number[]): number => levels[first as number] as number;
  return bundles.sort((a, b) => levelOf(a) - levelOf(b));
}

export function stepsAt(steps: Step[], places: number[]): Step[] {
  return places.map((place) => steps[place] as Step);
}

/** The places of the steps outside a bundle that it waits on. */
export function prerequisitesOf(steps: Step[], bundle: number[]): number[] {
  const needed = bundle.flatMap((index) =>
    (steps[index] as Step).after.map((back) => index - back),
  );
  return unique(needed.filter((index) => !bundle.includes(index)));
}

/**
 * Several steps as the one transaction that makes them: all their payments, and what holds before
 * and after it.
 */
export function asOneStep(steps: Step[]): Step {
  const [first] = steps as [Step];
  if (steps.length === 1) return first;
  // Where two steps check the same value, the later step's check is the one that holds at the end.
  const checks = steps.flatMap((step) => step.checks).toReversed();
  return {
    ...first,
    payments: steps.flatMap(({ payments }) => payments),
    checks: uniqueBy(checks, ({ address, read }) => address + JSON.stringify(read)),
    gas: steps.reduce((total, { gas }) => total + gas, 0),
  };
}
