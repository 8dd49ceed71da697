// The coin that an exit sends with 2,300 gas reaches a Safe only where that is warm.
import { accessListFor } from '../../../chain/warm-safe';
import type { Step } from '../../../model/plan';
import { type Simulation, simulateEach } from '../../simulate-steps';
import type { PayOut } from './exit-step';

/** Gives an access list to each failing step that works with one. An exported call, or a contract's, has no place for it. */
export async function withAccessLists(job: PayOut, tried: [Step, Simulation][]): Promise<[Step, Simulation][]> {
  const { at, guarded, holding, signing } = job;
  if (holding.asset.token !== null || signing.exports) return tried;
  const retries = tried.map(async ([step, seen]): Promise<[Step, Simulation]> => {
    const to = step.payments[0]?.to;
    const accessList = to && seen.problem && step.actor.kind === 'key' ? await accessListFor(at, to) : undefined;
    if (!accessList) return [step, seen];
    const listed = { ...step, accessList };
    const [again] = await simulateEach(at, [listed], guarded);
    return again && !again.reverted && again.left[0] ? [listed, again] : [step, seen];
  });
  return Promise.all(retries);
}
