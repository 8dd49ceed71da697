// An exit that takes more than one call: what is done before it, and what puts the contract back as
// it was.

import { keepsOperations } from '../../../authority/ask-admin';
import { kindOf } from '../../../authority/kinds/kinds';
import { authorityFor } from '../../../authority/resolve-authority';
import type { Snapshot } from '../../../chain/chain';
import { pullOf } from '../../../exits/pull';
import type { Address } from '../../../model/address';
import { assetKey } from '../../../model/asset';
import { type Authority, accountsOf, authorityName } from '../../../model/authority';
import type { Preparation, Template } from '../../../model/holding';
import type { Step } from '../../../model/step';
import { groupBy, isPresent, unique, uniqueBy, zip } from '../../../model/utils/collections';
import { sentence } from '../../../model/utils/text';
import { hintsOf } from '../../draft';
import { asSimulated, type Guarded, type Simulation, simulateSteps } from '../../simulate-steps';
import { bracket } from '../../step-order';
import { actsLater, chooseActor, explainNoPath } from '../../through-admins/call-path';
import type { Order } from '../orders';
import { bracketsOf } from './brackets';
import { type Bracket, omitAll, type PayoutJob, type PlannedPayouts } from './exit-step';

/**
 * In a simulation a probe takes the place of the AccessManager that pauses, and so lets every
 * caller pass. The call in between therefore goes through the manager too, which knows who may make
 * it and when.
 */
async function throughManager(job: PayoutJob): Promise<PayoutJob> {
  const { at, route, guarded, signing } = job;
  const manager = route.prepared?.kind === 'pause' ? route.prepared.pause.caller : undefined;
  if (!manager || !kindOf(manager).forCall || route.template === 'self') return job;
  const call = { to: guarded.subject, data: route.template.selector, value: 0n };
  const caller = await authorityFor(at, manager, call, hintsOf(signing));
  const isMember = route.caller && accountsOf(caller).includes(route.caller.address);
  return isMember ? { ...job, route: { ...route, caller } } : job;
}

/** A pause must not last for as long as a vote or a delay takes. */
function refuseLongPause(
  { route, signing }: PayoutJob,
  around: Step[],
): { why: string; next: string } | undefined {
  if (route.prepared?.kind !== 'pause') return undefined;
  const actors = uniqueBy(
    [...around.map(({ actor }) => actor), route.caller].filter(isPresent),
    (actor) => `${actor.address} ${keepsOperations(actor)}`,
  );
  const slow = actors.find((actor) => actsLater(actor, signing));
  if (actors.length === 1 || !slow) return undefined;
  const names = unique(actors.map(authorityName)).join(' and ');
  return {
    why: `It takes a pause, in which ${names} act at different times. The contract would stay paused until ${authorityName(slow)} has acted.`,
    next: 'Pause it yourself when that suits, run this again, and unpause it afterwards.',
  };
}

/** `pay` plans the orders on the state that the opening steps leave. */
export async function payPrepared(
  given: PayoutJob,
  orders: Order[],
  pay: (job: PayoutJob, orders: Order[]) => Promise<PlannedPayouts>,
): Promise<PlannedPayouts> {
  const job = await throughManager(given);
  const { at, route, guarded, holding, signing } = job;
  const refuse = ({ why, next }: { why: string; next?: string }): PlannedPayouts =>
    omitAll(orders, why, next);
  const drafts = bracketsOf(job, route.prepared as Preparation<Authority>, orders);
  const openings = drafts.map(({ opening }) => opening);
  const closings = drafts.map(({ closing }) => closing).filter(isPresent);
  const around = [...openings, ...closings.toReversed()];
  const outOfReach = around.find(({ actor }) => !chooseActor([actor], signing));
  if (outOfReach) {
    const { why, next } = explainNoPath(outOfReach.actor, signing);
    return refuse({ why: `Someone has to ${outOfReach.description}. ${why}`, next });
  }
  const longPause = refuseLongPause(job, around);
  if (longPause) return refuse(longPause);
  const simulations = new Map(zip(around, await simulateSteps(at, around, guarded)));
  const problem = [...simulations.values()].find((simulation) => simulation.problem)?.problem;
  if (problem) {
    return refuse({ why: sentence(`in a simulation of the calls around it, ${problem}`) });
  }

  // After an approval, the admin pulls the funds with the token's own function.
  const isPulled = route.prepared?.kind === 'approve';
  const template = isPulled ? (pullOf(holding.asset) as Template) : route.template;
  const paid = await pay(
    { ...job, route: { ...route, template }, guarded: { ...guarded, setup: openings } },
    orders,
  );
  const simulated = (step: Step): Step => asSimulated(step, simulations.get(step) as Simulation);
  const brackets = drafts.map(({ opening, closing, warning }) => ({
    opening: simulated(opening),
    closing: closing && simulated(closing),
    warning,
  }));
  return paid.steps.length > 0 ? { ...paid, brackets } : paid;
}

/** A contract may keep just one announcement at a time. Then only the first holding is paid now. */
export async function withOneAnnouncement(
  at: Snapshot,
  paid: PlannedPayouts[],
  orders: Order[][],
  guarded: Guarded,
): Promise<PlannedPayouts[]> {
  const announced = paid.filter(({ steps }) => steps[0]?.wait);
  if (announced.length < 2) return paid;
  const steps = [
    ...announced.flatMap(({ brackets = [] }) => brackets.map(({ opening }) => opening)),
    ...announced.map(({ steps }) => steps[0] as Step),
  ];
  const simulations = await simulateSteps(at, steps, { ...guarded, guards: [] });
  if (simulations.every(({ problem }) => !problem)) return paid;
  const postponed = announced.slice(1);
  return zip(paid, orders).map(([ofHolding, holdingOrders]) => {
    if (!postponed.includes(ofHolding)) return ofHolding;
    return omitAll(
      holdingOrders,
      'The contract takes one announcement at a time.',
      'Run the command again afterwards.',
    );
  });
}

const callKey = ({ actor, to, data }: Step): string => actor.address + to + data;

/**
 * The steps with what goes around them. Holdings that need the same call, such as a pause, share
 * it.
 */
export function withPreparations(
  steps: Step[],
  paid: PlannedPayouts[],
  subject: Address,
): { steps: Step[]; warnings: string[] } {
  const needed = paid.flatMap(({ brackets = [], steps: paying }) =>
    brackets.map((outer, place) => ({ ...outer, paying, inner: brackets.slice(place + 1) })),
  );
  const innermostFirst = needed.toSorted((a, b) => a.inner.length - b.inner.length);
  let bracketed = steps;
  for (const group of groupBy(innermostFirst, ({ opening }) => callKey(opening)).values()) {
    const { opening, closing } = group[0] as Bracket;
    const payments = group.flatMap(({ paying }) => paying).flatMap((step) => step.payments);
    const assets = new Set(payments.map(({ asset }) => assetKey(asset)));
    const innerSteps = group
      .flatMap(({ inner }) => inner)
      .flatMap((inner) => [inner.opening, inner.closing]);
    const innerCalls = new Set(innerSteps.filter(isPresent).map(callKey));
    const isInside = (step: Step): boolean =>
      innerCalls.has(callKey(step)) ||
      step.payments.some(({ from, asset }) => from === subject && assets.has(assetKey(asset)));
    bracketed = bracket(bracketed, isInside, opening, closing);
  }
  return { steps: bracketed, warnings: unique(needed.map(({ warning }) => warning)) };
}
