// Who controls a proxy after an upgrade.

import { ZeroHash } from 'ethers';
import { asAddress, encodeCall } from '../../chain/abi';
import type { Snapshot } from '../../chain/chain';
import { ADMIN_GETTERS, PENDING_ADMIN_GETTERS } from '../../chain/code/admin-getters';
import type { ProbeCall, Watch } from '../../chain/simulate/probe';
import { canUpgrade, type UpgradePath } from '../../exits/upgrade/upgrade-path';
import { type Address, checksum, isBurnAddress, wordOf } from '../../model/address';
import type { Problem } from './problems';

type Answer = bigint | null | undefined;

/**
 * New code may have either form of the upgrade function, and may bring one to a proxy that has an
 * admin of its own.
 */
export async function canUpgradeAfter(
  at: Snapshot,
  upgradePath: UpgradePath,
  caller: Address,
  before: ProbeCall[],
): Promise<boolean> {
  const ownPaths = [true, false].map(
    (hasPlainUpgrade): UpgradePath => ({
      ...upgradePath,
      target: upgradePath.proxy,
      style: 'proxy',
      hasPlainUpgrade,
    }),
  );
  const paths: UpgradePath[] = [];
  if (upgradePath.style !== 'proxy') paths.push(upgradePath);
  if (upgradePath.style !== 'beacon') paths.push(...ownPaths);
  const answers = await Promise.all(paths.map((path) => canUpgrade(at, path, caller, before, 1)));
  return answers.includes(true);
}

function accountIn(answer: Answer): string | undefined {
  const address = asAddress(`0x${wordOf(answer ?? 0n)}`);
  return address && !isBurnAddress(address) ? checksum(address) : undefined;
}

/** What it means for control that a getter's answer has changed. */
export function getterProblems(getter: string, before: Answer, after: Answer): Problem[] {
  const from = accountIn(before);
  const to = accountIn(after);
  if (from === to) return [];
  if (PENDING_ADMIN_GETTERS.includes(getter)) {
    return to ? [{ kind: 'admin-offered', getter, to }] : [];
  }
  if (!ADMIN_GETTERS.includes(getter) || !from) return [];
  if (after === null) return [{ kind: 'admin-disappears', getter, from }];
  return [{ kind: 'admin-changes', getter, from, to: to ?? 'no one' }];
}

/** AccessControl has no getter that names its admin, so the question is put about one account. */
export const adminRoleWatch = (proxy: Address, account: Address): Watch => ({
  to: proxy,
  data: encodeCall('hasRole(bytes32,address)', ZeroHash, account),
});

export function roleProblems(account: Address, before: Answer, after: Answer): Problem[] {
  if (before !== 1n || after === 1n) return [];
  if (after === null) {
    const getter = 'The holder of DEFAULT_ADMIN_ROLE';
    return [{ kind: 'admin-disappears', getter, from: checksum(account) }];
  }
  return [{ kind: 'role-lost', account }];
}
