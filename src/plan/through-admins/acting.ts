import type { Acting } from '../../authority/admin-operation';
import { waitingIn } from '../../authority/ask-admin';
import { numbering } from '../../authority/carried-calls';
import type { Message } from '../../chain/assets';
import type { Snapshot } from '../../chain/chain';
import type { Address } from '../../model/address';
import { authoritiesIn } from '../../model/authority';
import type { Plan } from '../../model/plan';
import type { Step } from '../../model/step';
import type { Signing } from '../draft';
import { inOrderOfPreference } from './call-path';
import { describeProposal } from './proposal-text';

const HOUR = 3600;
const DAY = 86_400;

/**
 * What an admin's kind needs to know to build the operation for these steps of a plan. Without
 * `remember`, which keeps a choice for the next run, every choice is made afresh.
 */
export function actingFor(
  at: Snapshot,
  plan: Plan,
  steps: Step[],
  signing: Signing,
  remember: Acting['remember'] = async (_key, choose) => choose(),
  taken = new Map<Address, number>(),
): Acting {
  const { sender, exports, safeBatch, safeService } = signing;
  const needsSeveralOwners = authoritiesIn((steps[0] as Step).actor).some(
    (account) => 'threshold' in account && account.threshold > 1,
  );
  return {
    at,
    since: plan.block,
    prefer: (accounts) => inOrderOfPreference(accounts, signing),
    remember,
    takeNumber: numbering(taken),
    async waitingBehind(account): Promise<Message[]> {
      const queues = await Promise.all(
        authoritiesIn(account).map((keeper) => waitingIn(at, keeper)),
      );
      return queues.flatMap((queue) => queue?.operations.flatMap(({ calls }) => calls) ?? []);
    },
    proposer: sender ?? null,
    describe: () => describeProposal(plan, steps),
    lead: exports || safeBatch || safeService || needsSeveralOwners ? DAY : HOUR,
  };
}
