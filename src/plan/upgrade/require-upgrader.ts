import { encodeCall } from '../../chain/abi';
import type { Snapshot } from '../../chain/chain';
import {
  findUpgradePath,
  type ProvenUpgradePath,
  type UpgradePath,
} from '../../exits/upgrade/upgrade-path';
import { type Address, checksum, wordOf } from '../../model/address';
import type { Authority } from '../../model/authority';
import { StuckFundsError } from '../../model/errors';
import type { Check } from '../../model/step';
import type { Signing } from '../draft';
import { chooseActor, explainNoPath } from '../through-admins/call-path';

/** How this proxy is upgraded, and as whom the signer does it. */
export async function requireUpgrader(
  at: Snapshot,
  proxy: Address,
  signing: Signing,
): Promise<ProvenUpgradePath & { actor: Authority }> {
  const entry = await findUpgradePath(at, proxy, signing.sender ? [signing.sender] : []);
  const refusal = `${checksum(proxy)} cannot be upgraded`;
  if ('why' in entry) throw new StuckFundsError(`${refusal} by stuck-funds`, entry);
  const [first] = entry.callers;
  if (!first) {
    throw new StuckFundsError(`${refusal} by stuck-funds`, {
      why: 'Anyone can upgrade it. That is a fault in the contract, not a right of the signer.',
      next: 'If it is yours, close that at once with your own tools.',
    });
  }
  const actor = chooseActor(entry.callers, signing);
  if (!actor) throw new StuckFundsError(`${refusal} by this signer`, explainNoPath(first, signing));
  return { ...entry, actor };
}

export function implementationIs(
  { proxy, target, slot }: UpgradePath,
  implementation: Address,
  otherwise: string,
): Check {
  const where = slot
    ? { address: proxy, read: { slot } }
    : { address: target, read: { data: encodeCall('implementation()') } };
  return { ...where, equals: `0x${wordOf(implementation)}`, otherwise };
}

export const UPGRADED_SINCE = 'the proxy has been upgraded since the plan was made';

export const notUpgradedSince = (upgradePath: UpgradePath): Check =>
  implementationIs(upgradePath, upgradePath.previous, UPGRADED_SINCE);
