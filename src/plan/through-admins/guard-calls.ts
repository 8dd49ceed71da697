// The calls with which a batch or a proposal ends, so that it pays once. They are no steps of the
// plan.
import { id } from 'ethers';
import type { Message } from '../../chain/assets';
import { advanceCall, installCall } from '../../chain/contracts/refund-guard';
import type { Address, Hex } from '../../model/address';
import { assetKey } from '../../model/asset';
import { type Plan, subjectOf, takenIn } from '../../model/plan';
import type { Payment, Step } from '../../model/step';
import { max } from '../../model/utils/collections';
import { callOf, isVotedOn } from './bundles';

/**
 * A batch with more lots is known by its first ones, which any later plan for the same refunds has
 * too.
 */
export const MAX_GUARDED_LOTS = 100;
export const GAS_PER_GUARDED_LOT = 25_000;

/**
 * The guard's name for each lot that a payment takes, with the amount. docs/formats.md specifies
 * the names. They must never change, or two releases of this tool could both pay one lot.
 */
function lotsOf(payment: Payment, subject: Address | null): [Hex, bigint][] {
  const { asset, to, amount, lots = [], spends = [], isRelease } = payment;
  const nameOf = (...parts: unknown[]): Hex => id([subject, assetKey(asset), ...parts].join(' '));
  const named = [...lots, ...spends].map((lot): [Hex, bigint] => [
    nameOf(lot.transaction, lot.sender),
    max(lot.amount ?? 0n, 1n),
  ]);
  if (lots.length > 0) return named;
  const ofWholePayment = isRelease ? nameOf(to, amount) : nameOf();
  return [[ofWholePayment, amount], ...named];
}

/** What these steps take of each lot. */
export function amountsByLot(plan: Plan, steps: Step[]): Map<Hex, bigint> {
  const taken = steps.flatMap((step) =>
    takenIn(plan, step).flatMap((payment) => lotsOf(payment, subjectOf(plan, step))),
  );
  const amounts = new Map<Hex, bigint>();
  for (const [lot, amount] of taken) amounts.set(lot, (amounts.get(lot) ?? 0n) + amount);
  return amounts;
}

/**
 * Gives the calls that end one transaction of a caller, given the steps that it makes or puts in a
 * queue.
 */
export type Guarding = (caller: Address, steps: Step[]) => Message[];

/**
 * The result keeps a running total for each lot, so it has to be asked about transactions in the
 * order in which they will be executed.
 */
export function guardingOf(plan: Plan): Guarding {
  const { guard } = plan;
  const totals = new Map(guard?.totals.map(({ caller, lot, total }) => [caller + lot, total]));
  return (caller, steps) => {
    if (!guard?.callers.includes(caller)) return [];
    const guardedLots = [...amountsByLot(plan, steps)].slice(0, MAX_GUARDED_LOTS);
    const advances = guardedLots.map(([lot, amount]) => {
      const total = totals.get(caller + lot) ?? 0n;
      totals.set(caller + lot, total + amount);
      return { lot, seen: total, next: total + amount };
    });
    if (advances.length === 0) return [];
    return guard.isDeployed ? [advanceCall(advances)] : [installCall(), advanceCall(advances)];
  };
}

/**
 * What an admin's operation for these steps holds. A proposal is executed whole, so it can end with
 * the guard.
 */
export function operationCalls(plan: Plan, steps: Step[]): Message[] {
  const [first] = steps as [Step];
  const guard = isVotedOn(first) ? guardingOf(plan)(first.actor.address, steps) : [];
  return [...steps.map(callOf), ...guard];
}
