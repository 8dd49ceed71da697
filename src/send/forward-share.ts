import { keepsOperations } from '../authority/ask-admin';
import { transferCall } from '../chain/assets';
import type { StepResult } from '../model/plan';
import type { Step } from '../model/step';

/**
 * A step that sends funds on from a wallet, cut to its share of what really reached that wallet, so
 * that the wallet's own funds never make up a shortfall. Undefined if the step stands as planned.
 */
export function forwardShare(
  index: number,
  steps: Step[],
  results: StepResult[],
): Step | undefined {
  const step = steps[index] as Step;
  const [payment] = step.payments;
  const source = index - (step.after[0] ?? 0);
  const expected = steps[source]?.payments[0]?.arrives ?? 0n;
  const arrived = results[source]?.arrived?.[0] ?? 0n;
  const sendsFundsOn = payment?.from === step.actor.address && step.mustFinish;
  if (!sendsFundsOn) return undefined;
  // A queue executes only the call that was put in it.
  if (keepsOperations(step.actor)) return undefined;
  if (arrived === 0n || arrived >= expected) return undefined;
  // If 90 of an expected 100 reached the wallet, a payment of 50 becomes one of 45.
  const amount = (payment.amount * arrived) / expected;
  const arrives = (payment.arrives * arrived) / expected;
  if (arrives === 0n) return undefined;
  const { asset, from, to } = payment;
  return {
    ...step,
    ...transferCall(asset, from, to, amount),
    payments: [{ ...payment, amount, arrives }],
  };
}
