import { encodeCall, selectorOf } from '../../chain/abi';
import type { Snapshot } from '../../chain/chain';
import {
  findUpgradePath,
  type ProvenUpgradePath,
  type UpgradePath,
} from '../../exits/upgrade/upgrade-path';
import { type Address, checksum, wordOf } from '../../model/address';
import type { Authority } from '../../model/authority';
import { StuckFundsError } from '../../model/errors';
import type { Check, Step } from '../../model/step';
import { hintsOf, type Signing } from '../draft';
import { chooseActor, explainNoPath } from '../through-admins/call-path';

/** How a proxy is upgraded, and as whom the signer does it. */
export type Upgrader = ProvenUpgradePath & { actor: Authority };

export async function requireUpgrader(
  at: Snapshot,
  proxy: Address,
  signing: Signing,
): Promise<Upgrader> {
  const upgradePath = await findUpgradePath(at, proxy, hintsOf(signing));
  const refusal = `${checksum(proxy)} cannot be upgraded`;
  if ('why' in upgradePath) throw new StuckFundsError(`${refusal} by stuck-funds`, upgradePath);
  const [first] = upgradePath.callers;
  if (!first) {
    throw new StuckFundsError(`${refusal} by stuck-funds`, {
      why: 'Anyone can upgrade it. That is a fault in the contract, not a right of the signer.',
      next: 'If it is yours, close that at once with your own tools.',
    });
  }
  const actor = chooseActor(upgradePath.callers, signing);
  if (!actor) throw new StuckFundsError(`${refusal} by this signer`, explainNoPath(first, signing));
  return { ...upgradePath, actor };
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

export const notUpgradedSince = (upgradePath: UpgradePath): Check =>
  implementationIs(
    upgradePath,
    upgradePath.previous,
    'the proxy has been upgraded since the plan was made',
  );

/** Whether `implementationIs` made the check. No other check reads a slot. */
function readsImplementation({ read }: Check): boolean {
  return 'slot' in read || read.data === selectorOf('implementation()');
}

/**
 * Whether a step replaces the code that a proxy ran when the plan was made. The step that puts that
 * code back requires an implementation too, and is told apart by `mustFinish`.
 */
export function replacesImplementation({ requires = [], mustFinish }: Step): boolean {
  return !mustFinish && requires.some(readsImplementation);
}
