import type { Step } from '../model/step';

/**
 * The steps that pay nothing and that these wait on, such as a pause or a deployment, in the plan's
 * order.
 */
export function openingsOf(steps: Step[], places: number[]): Step[] {
  const openings = new Set<number>();
  function visit(place: number): void {
    for (const earlier of (steps[place] as Step).after.map((back) => place - back)) {
      if (openings.has(earlier) || (steps[earlier] as Step).payments.length > 0) continue;
      openings.add(earlier);
      visit(earlier);
    }
  }
  for (const place of places) visit(place);
  return [...openings].sort((a, b) => a - b).map((place) => steps[place] as Step);
}

/**
 * Puts `opening` before the first member and `closing` after the last. Every member waits on
 * `opening`, and `closing` waits on `opening` and every member.
 */
export function bracket(
  steps: Step[],
  isMember: (step: Step) => boolean,
  opening: Step,
  closing?: Step,
): Step[] {
  const members = steps.filter(isMember);
  if (members.length === 0) return steps;
  const needs = new Map(
    steps.map((step, place) => [step, step.after.map((back) => steps[place - back] as Step)]),
  );
  for (const member of members) needs.get(member)?.push(opening);
  if (closing) needs.set(closing, [opening, ...members]);
  const ordered: Step[] = [];
  for (const step of steps) {
    if (step === members[0]) ordered.push(opening);
    ordered.push(step);
    if (closing && step === members.at(-1)) ordered.push(closing);
  }
  const places = new Map(ordered.map((step, place) => [step, place]));
  return ordered.map((step, place) => ({
    ...step,
    after: (needs.get(step) ?? []).map((earlier) => place - (places.get(earlier) as number)),
  }));
}

/**
 * The steps less those at the places `leftOut`. Undefined if a step that is kept waits on one that
 * is left out, or the other way round.
 */
export function withoutSteps(steps: Step[], leftOut: number[]): Step[] | undefined {
  const isKept = (place: number): boolean => !leftOut.includes(place);
  const splitsDependency = steps.some(({ after }, place) =>
    after.some((back) => isKept(place) !== isKept(place - back)),
  );
  if (splitsDependency) return undefined;
  const kept = [...steps.keys()].filter(isKept);
  return kept.map((place, newPlace) => {
    const step = steps[place] as Step;
    return { ...step, after: step.after.map((back) => newPlace - kept.indexOf(place - back)) };
  });
}
