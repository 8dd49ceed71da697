// An exit may send the coin with only 2,300 gas. A Safe can take that only if it is warm, as after
// an access list.
import { accessListFor } from '../../../chain/warm-safe';
import { isCall, type Step } from '../../../model/step';
import { type Simulation, simulateEach } from '../../simulate-steps';
import type { PayoutJob } from './exit-step';

/**
 * Gives an access list to each failing step that works with one. An exported call, or a contract's,
 * has no place for it.
 */
export async function withAccessLists(
  job: PayoutJob,
  tried: [Step, Simulation][],
): Promise<[Step, Simulation][]> {
  const { at, guarded, holding, signing } = job;
  if (holding.asset.token !== null || signing.exports) return tried;
  const retries = tried.map(async ([step, simulation]): Promise<[Step, Simulation]> => {
    const to = step.payments[0]?.to;
    if (!to || !simulation.problem || step.actor.kind !== 'key') return [step, simulation];
    const accessList = await accessListFor(at, to);
    if (!accessList || !isCall(step)) return [step, simulation];
    const listed = { ...step, accessList };
    const [retry] = await simulateEach(at, [listed], guarded);
    if (!retry || retry.reverted || !retry.left[0]) return [step, simulation];
    return [listed, retry];
  });
  return Promise.all(retries);
}
