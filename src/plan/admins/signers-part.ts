// How much of a plan falls to the signer.
import { governorOf } from '../../authority/operations';
import { type Authority, behind } from '../../model/authority';
import type { Step } from '../../model/plan';
import { type Signing, signerOf } from '../draft';
import { asOneStep, bundlesOf } from './bundles';
import { canAct, preferring, safeRoute } from './call-path';

/** In an export, code that a later call names is deployed by the signer, so that its address is never a guess. */
export function isDeployedFirst(steps: Step[], index: number): boolean {
  const { to, creates, record } = steps[index] as Step;
  const digits = (creates ?? record?.address)?.slice(2);
  const needsIt = (step: Step, place: number): boolean =>
    step.after.includes(place - index) || (digits !== undefined && place > index && step.data.includes(digits));
  return to === null && steps.some(needsIt);
}

/** How many transactions the signer sends to have an account make one call, and whether it signs for a Safe. */
function costOf(account: Authority, signing: Signing): { transactions: number; signs: boolean } {
  const first = (accounts: Authority[]): Authority => preferring(accounts, signing)[0] ?? signerOf(signing);
  const times = (n: number, by: Authority) => {
    const { transactions, signs } = costOf(by, signing);
    return { transactions: n * transactions, signs };
  };
  const governor = governorOf(account);
  if (governor) return { transactions: governor.timelock ? 3 : 2, signs: false };
  switch (account.kind) {
    case 'safe': {
      const route = safeRoute(account, signing);
      if (route === 'alone') return times(1, first(behind(account)));
      return { transactions: route ? 0 : 1, signs: route === 'service' || route === 'signatures' };
    }
    case 'timelock': {
      const { proposers, executors } = account;
      const scheduling = times(1, first(proposers));
      const executor = executors === 'anyone' ? undefined : first(executors);
      const isBatched = signing.safeBatch && scheduling.transactions === 0;
      const executing = executor
        ? Number(canAct(executor, signing)) * times(1, executor).transactions
        : Number(!isBatched);
      return { ...scheduling, transactions: scheduling.transactions + executing };
    }
    case 'multisig':
      return { transactions: account.delay === undefined ? 1 : 2, signs: false };
    case 'compound-timelock':
      return times(2, account.admin);
    case 'access-manager':
      return times(account.members[0]?.delay ? 2 : 1, first(behind(account)));
    case 'ds-proxy':
      return times(1, account.owner);
    default:
      return { transactions: 1, signs: false };
  }
}

/** Each transaction that the signer will send, as the steps that it is for. */
export function transactionsOf(steps: Step[], signing: Signing): Step[] {
  if (signing.exports) return steps.filter((_, index) => isDeployedFirst(steps, index));
  return bundlesOf(steps).flatMap((bundle) => {
    const own = bundle.map((index) => steps[index] as Step);
    const step = { ...asOneStep(own), data: `0x${own.map(({ data }) => data.slice(2)).join('')}` };
    return Array<Step>(step.presigned ? 0 : costOf(step.actor, signing).transactions).fill(step);
  });
}

export const signsForSafe = (steps: Step[], signing: Signing): boolean =>
  !signing.exports && steps.some(({ actor }) => costOf(actor, signing).signs);
