import { encodeCall } from '../../chain/abi';
import type { Snapshot } from '../../chain/chain';
import { ZERO } from '../../model/address';
import { KIND } from '../../model/asset';
import type { Step } from '../../model/step';
import { groupBy, halves } from '../../model/utils/collections';
import { asSimulated, type Guarded, simulateUnlessTooLarge } from '../simulate-steps';

/**
 * Leaves room under EIP-7825's cap of 16,777,216 for calldata, a margin and the last item's
 * allowance.
 */
const GAS_PER_BATCH = 8_000_000;
/**
 * Releasable wants this much to spare before it believes that a protected token's balance cannot be
 * read.
 */
const GUARD_ALLOWANCE = 450_000;

/** Groups steps so that each group fits one transaction. */
export function byGas<T extends { gas: number }>(steps: T[], most = GAS_PER_BATCH): T[][] {
  const groups: T[][] = [];
  let gas = Number.POSITIVE_INFINITY;
  for (const step of steps) {
    if (gas + step.gas > most) {
      groups.push([]);
      gas = 0;
    }
    groups.at(-1)?.push(step);
    gas += step.gas;
  }
  return groups;
}

function asBatch(steps: Step[]): Step {
  const payments = steps.flatMap((step) => step.payments);
  const items = payments.map(({ asset, to, amount }) => [
    KIND[asset.standard],
    asset.token ?? ZERO,
    to,
    asset.tokenId ?? 0n,
    amount,
  ]);
  const gasPerItem = Math.ceil(Math.max(...steps.map(({ gas }) => gas)) * 1.3) + GUARD_ALLOWANCE;
  const data = encodeCall(
    'releaseBatch((uint8,address,address,uint256,uint256)[],uint256)',
    items,
    gasPerItem,
  );
  return { ...(steps[0] as Step), description: 'call releaseBatch', data, payments };
}

/**
 * Joins single releases from our own Releasable into batches, where a simulation shows the same
 * result.
 */
export async function batchReleases(
  at: Snapshot,
  steps: Step[],
  guarded: Guarded,
): Promise<Step[]> {
  if (steps.some(({ after }) => after.length > 0)) return steps;
  const byActor = groupBy(steps, ({ actor }) => actor.address);
  const groups = [...byActor.values()].flatMap((ofActor) => byGas(ofActor));
  const join = async (group: Step[]): Promise<Step[]> => {
    if (group.length === 1) return group;
    const batch = asBatch(group);
    const [simulation] = (await simulateUnlessTooLarge(at, [batch], guarded)) ?? [];
    if (simulation) return simulation.problem ? group : [asSimulated(batch, simulation)];
    return (await Promise.all(halves(group).map(join))).flat();
  };
  return (await Promise.all(groups.map(join))).flat();
}
