import type { Snapshot } from '../../../chain/chain';
import { encodeRoute, functionName, takesAll } from '../../../exits/call-template';
import type { Address } from '../../../model/address';
import type { Holding, Route } from '../../../model/holding';
import type { Omission } from '../../../model/plan';
import type { Step } from '../../../model/step';
import { draftStep, type Signing, signerOf } from '../../draft';
import type { Guarded, Simulation } from '../../simulate-steps';
import { type Order, omit, paymentOf } from '../orders';

export interface PayoutJob {
  at: Snapshot;
  signing: Signing;
  guarded: Guarded & { subject: Address };
  holding: Holding;
  route: Route;
  /** The most that may leave the contract. */
  limit: bigint;
}

/**
 * What has to be done before the steps that take from the contract, and what puts that back after
 * them.
 */
export interface Bracket {
  opening: Step;
  closing?: Step | undefined;
  warning: string;
}

export interface PlannedPayouts {
  steps: Step[];
  omissions: Omission[];
  /** The outermost first. */
  brackets?: Bracket[] | undefined;
}

export const omitAll = (orders: Order[], why: string, next?: string): PlannedPayouts => ({
  steps: [],
  omissions: orders.map((order) => omit(order, why, next)),
});

/** The steps and the omissions of several groups of orders, in order. */
export const joinPayouts = (payouts: PlannedPayouts[]): PlannedPayouts => ({
  steps: payouts.flatMap(({ steps }) => steps),
  omissions: payouts.flatMap(({ omissions }) => omissions),
});

/** Share-based tokens, and exits that leave a unit behind, deliver this much less. */
export const ROUNDING = 2n;

/** `asked` goes into the call; it is below the order's amount when the token takes a fee on top. */
export function exitStep(
  { signing, guarded, holding: { asset }, route }: PayoutJob,
  order: Omit<Order, 'holding'>,
  asked = order.amount,
): Step {
  const { subject: holder } = guarded;
  const message = encodeRoute(route, { asset, holder, to: order.to, amount: asked }) ?? {
    to: holder,
    data: '0x',
    value: 0n,
  };
  return draftStep({
    description: `call ${functionName(route)}`,
    actor: route.caller ?? signerOf(signing),
    ...message,
    payments: [
      { ...paymentOf(asset, holder, order), ...(takesAll(route) && { takesAll: true }) },
      ...(order.carried ?? []).map((carried) => paymentOf(carried.holding.asset, holder, carried)),
    ],
    ...(route.prepared?.kind === 'announce' && { wait: route.prepared.wait }),
  });
}

/** Whether more leaves the contract than the step is to pay. */
export const overshoots = ({ payments }: Step, { left }: Simulation): boolean =>
  (left[0] ?? 0n) > (payments[0]?.amount ?? 0n);

/** Whether a step fails, or lets out less than it is asked for. */
export const fallsShort = ({ payments }: Step, { problem, left }: Simulation): boolean =>
  problem !== undefined || (payments[0]?.amount ?? 0n) - (left[0] ?? 0n) > ROUNDING;
