// Other calls that wait, in an admin or in a Safe's queue, and would pay the same.

import { sameCall } from '../authority/admin-operation';
import { callsIn } from '../authority/multi-send';
import type { SafeTransaction } from '../authority/safe-transaction';
import type { Snapshot } from '../chain/chain';
import { type Address, checksum } from '../model/address';
import type { Plan } from '../model/plan';
import { findRivals, type IsItself } from '../plan/through-admins/rival-calls';
import { overlapWith } from '../plan/through-admins/rival-effects';
import type { CallFinding, Remarks } from './finding';
import type { Unwrapped } from './unwrap';

/** Gives what waits in a Safe's queue at its service. */
export type SafeQueue = (safe: Address) => Promise<SafeTransaction[]>;

/**
 * A proposal that has been queued is in its Governor and in its timelock, and either may be what is
 * verified.
 */
function isItselfIn({ operations, calls: verifiedCalls }: Unwrapped): IsItself {
  return ({ name, calls }, keeper) => {
    if (operations.get(keeper.address)?.has(name)) return true;
    const timelock = 'timelock' in keeper ? keeper.timelock : null;
    if (!timelock || !operations.has(timelock)) return false;
    return calls.every((call) => verifiedCalls.some((verified) => sameCall(call, verified)));
  };
}

async function inSafeQueues(
  at: Snapshot,
  plan: Plan,
  safes: Address[],
  unwrapped: Unwrapped,
  queueOf: SafeQueue,
): Promise<Remarks> {
  const remarks: Remarks = { findings: [], warnings: [] };
  for (const safe of safes) {
    const verifiedNonces = unwrapped.safeTransactions
      .filter((verified) => verified.safe === safe)
      .map(({ nonce }) => nonce);
    for (const queued of await queueOf(safe)) {
      // Of two transactions with one nonce, only one can be executed.
      if (verifiedNonces.includes(queued.nonce)) continue;
      const overlap = await overlapWith(at, plan, safe, await callsIn(at, queued));
      if (!overlap) continue;
      const text = `The transaction with nonce ${queued.nonce} in the queue of Safe ${checksum(safe)} ${overlap.clause}.`;
      if (overlap.isDoubt) {
        remarks.warnings.push(`${text} Check that it does not pay the same people.`);
      } else {
        remarks.findings.push({ kind: 'rival', text, next: 'Execute or reject that one first.' });
      }
    }
  }
  return remarks;
}

/** `plan` has the subject's calls as its steps. */
export async function rivalsOf(
  at: Snapshot,
  plan: Plan,
  unwrapped: Unwrapped,
  queue: { safes: Address[]; read: SafeQueue } | undefined,
): Promise<Remarks> {
  const actors = plan.steps.map(({ actor }) => actor);
  const { problems, warnings } = await findRivals(at, plan, actors, isItselfIn(unwrapped));
  const findings = problems.map(
    ({ why, next, isUnread = false }): CallFinding => ({
      kind: 'rival',
      text: why,
      next,
      isUnproven: isUnread,
    }),
  );
  if (!queue) return { findings, warnings };
  const queued = await inSafeQueues(at, plan, queue.safes, unwrapped, queue.read);
  return {
    findings: [...findings, ...queued.findings],
    warnings: [...warnings, ...queued.warnings],
  };
}
