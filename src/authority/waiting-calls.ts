// The calls that wait in an admin, and that someone may yet execute.
import type { Snapshot } from '../chain/chain';
import type { Authority } from '../model/authority';
import { scheduledInManager } from './kinds/access-manager';
import { queuedInCompound } from './kinds/compound-timelock';
import { submittedInMultisig } from './kinds/multisig';
import { isLive, readProposals } from './kinds/proposals';
import { scheduledInTimelock } from './kinds/timelock';
import type { Waiting } from './operation';

/** Undefined for a kind that keeps none. */
export async function waitingIn(at: Snapshot, authority: Authority): Promise<Waiting | undefined> {
  switch (authority.kind) {
    case 'governor': {
      const { proposals, complete } = await readProposals(at, authority, at.block);
      const live = proposals.filter(({ state }) => isLive(state));
      return { operations: live.map(({ id, actions }) => ({ name: `Proposal ${id}`, calls: actions })), complete };
    }
    case 'timelock':
      return scheduledInTimelock(at, authority);
    case 'compound-timelock':
      return queuedInCompound(at, authority);
    case 'multisig':
      return submittedInMultisig(at, authority);
    case 'access-manager':
      return scheduledInManager(at, authority);
    default:
      return undefined;
  }
}
