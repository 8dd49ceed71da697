// How much of a plan falls to the signer.

import { governorOf } from '../../authority/ask-admin';
import { kindOf } from '../../authority/kinds/kinds';
import { type Authority, authoritiesBehind } from '../../model/authority';
import type { Step } from '../../model/step';
import { type Signing, signerOf } from '../draft';
import { asOneStep, bundlesOf, stepsAt } from './bundles';
import { canAct, inOrderOfPreference, safeRoute } from './call-path';

/**
 * In an export, code that a later call names is deployed by the signer, so that its address is
 * never a guess.
 */
export function isDeployedFirst(steps: Step[], index: number): boolean {
  const { to, creates, makes, record } = steps[index] as Step;
  if (to !== null || makes) return false;
  const digits = (creates ?? record?.address)?.slice(2);
  const needsIt = (step: Step, place: number): boolean =>
    step.after.includes(place - index) ||
    (digits !== undefined && place > index && step.data.includes(digits));
  return steps.some(needsIt);
}

interface Cost {
  /** How many the signer sends. */
  transactions: number;
  /** The signer signs for a Safe. */
  signs: boolean;
}

const ONE_TRANSACTION: Cost = { transactions: 1, signs: false };

/** What it takes of the signer to have an account make one call. */
function costOf(account: Authority, signing: Signing): Cost {
  const preferred = (accounts: Authority[]): Authority =>
    inOrderOfPreference(accounts, signing)[0] ?? signerOf(signing);
  const governor = governorOf(account);
  // Propose, queue if there is a timelock, and execute.
  if (governor) return { transactions: governor.timelock ? 3 : 2, signs: false };
  if (account.kind === 'safe') {
    const route = safeRoute(account, signing);
    if (route === 'alone') return costOf(preferred(authoritiesBehind(account)), signing);
    return { transactions: route ? 0 : 1, signs: route === 'service' || route === 'signatures' };
  }
  const [openers, ...laterSenders] = kindOf(account).senders?.(account) ?? [];
  if (!openers) return ONE_TRANSACTION;
  const opening = costOf(preferred(openers), signing);
  const isBatched = signing.safeBatch && opening.transactions === 0;
  let { transactions } = opening;
  for (const senders of laterSenders) {
    if (senders) {
      const sender = preferred(senders);
      if (canAct(sender, signing)) transactions += costOf(sender, signing).transactions;
    } else if (!isBatched) {
      // Anyone may send this stage, so the signer does.
      transactions += 1;
    }
  }
  return { ...opening, transactions };
}

/**
 * Each transaction that the signer will send, as the steps that it is for. `signedFor` counts the
 * transactions that have already been signed for the step at a place.
 */
export function signersTransactions(
  steps: Step[],
  signing: Signing,
  signedFor = (_step: number): number => 0,
): Step[] {
  if (signing.exports) {
    return steps.filter((_, index) => isDeployedFirst(steps, index) && signedFor(index) === 0);
  }
  return bundlesOf(steps).flatMap((bundle) => {
    const bundled = stepsAt(steps, bundle);
    const digits = bundled.map(({ data }) => data.slice(2)).join('');
    const step = { ...asOneStep(bundled), data: `0x${digits}` };
    const needed = step.presigned ? 0 : costOf(step.actor, signing).transactions;
    const unsigned = Math.max(0, needed - signedFor(bundle[0] as number));
    return Array<Step>(unsigned).fill(step);
  });
}

export const signsForSafe = (steps: Step[], signing: Signing): boolean =>
  !signing.exports && steps.some(({ actor }) => costOf(actor, signing).signs);
