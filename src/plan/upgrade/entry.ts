import { encodeCall } from '../../chain/abi';
import type { Snapshot } from '../../chain/chain';
import { type Door, findUpgradeEntry, type UpgradeEntry } from '../../exits/upgrade-entry';
import { type Address, checksum, wordOf } from '../../model/address';
import type { Authority } from '../../model/authority';
import { StuckFundsError } from '../../model/errors';
import type { Check } from '../../model/plan';
import type { Hands } from '../draft';
import { canAct, explainNoPath } from '../path';

/** How this proxy is upgraded, and as whom the signer does it. */
export async function requireUpgrader(
  at: Snapshot,
  proxy: Address,
  hands: Hands,
): Promise<UpgradeEntry & { actor: Authority }> {
  const entry = await findUpgradeEntry(at, proxy, hands.sender ? [hands.sender] : []);
  const refusal = `${checksum(proxy)} cannot be upgraded`;
  if ('why' in entry) throw new StuckFundsError(`${refusal} by stuck-funds`, entry);
  const [first] = entry.callers;
  if (!first) {
    throw new StuckFundsError(`${refusal} by stuck-funds`, {
      why: 'Anyone can upgrade it. That is a fault in the contract, not a right of the signer.',
      next: 'If it is yours, close that at once with your own tools.',
    });
  }
  const actor = entry.callers.find((caller) => canAct(caller, hands));
  if (!actor) throw new StuckFundsError(`${refusal} by this signer`, explainNoPath(first, hands));
  return { ...entry, actor };
}

export function implementationIs({ proxy, target, slot }: Door, implementation: Address, otherwise: string): Check {
  const where = slot
    ? { address: proxy, read: { slot } }
    : { address: target, read: { data: encodeCall('implementation()') } };
  return { ...where, equals: `0x${wordOf(implementation)}`, otherwise };
}

export const unchanged = (door: Door): Check =>
  implementationIs(door, door.previous, 'the proxy has been upgraded since the plan was made');
