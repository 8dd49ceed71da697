// Who controls a proxy after an upgrade.

import { ZeroHash } from 'ethers';
import { asAddress, encodeCall } from '../../chain/abi';
import type { Snapshot } from '../../chain/chain';
import type { ProbeCall, Watch } from '../../chain/probe';
import { canUpgrade, type Door } from '../../exits/upgrade-entry';
import { type Address, checksum, isBurnAddress, wordOf } from '../../model/address';
import type { Problem } from './problems';

export const ADMIN_GETTERS = ['owner()', 'admin()', 'defaultAdmin()', 'governance()', 'governor()', 'authority()'];
export const HEIR_GETTERS = ['pendingOwner()', 'pendingAdmin()', 'pendingDefaultAdmin()'];

type Answer = bigint | null | undefined;

/** New code may have either form of the upgrade function, and may bring one to a proxy that has an admin of its own. */
export async function canUpgradeAfter(
  at: Snapshot,
  door: Door,
  caller: Address,
  before: ProbeCall[],
): Promise<boolean> {
  const ownDoors = [true, false].map(
    (hasPlainUpgrade): Door => ({ ...door, target: door.proxy, style: 'proxy', hasPlainUpgrade }),
  );
  const doors = [...(door.style === 'proxy' ? [] : [door]), ...(door.style === 'beacon' ? [] : ownDoors)];
  return (await Promise.all(doors.map((each) => canUpgrade(at, each, caller, before, 1)))).includes(true);
}

function accountIn(answer: Answer): string | undefined {
  const address = asAddress(`0x${wordOf(answer ?? 0n)}`);
  return address && !isBurnAddress(address) ? checksum(address) : undefined;
}

/** What it means for control that a getter's answer has changed. */
export function getterProblems(getter: string, before: Answer, after: Answer): Problem[] {
  const [from, to] = [accountIn(before), accountIn(after)];
  if (from === to) return [];
  if (HEIR_GETTERS.includes(getter)) return to ? [{ kind: 'admin-offered', getter, to }] : [];
  if (!ADMIN_GETTERS.includes(getter) || !from) return [];
  return [
    after === null
      ? { kind: 'admin-disappears', getter, from }
      : { kind: 'admin-changes', getter, from, to: to ?? 'no one' },
  ];
}

/** AccessControl has no getter that names its admin, so the question is put about one account. */
export const adminRoleWatch = (proxy: Address, account: Address): Watch => ({
  to: proxy,
  data: encodeCall('hasRole(bytes32,address)', ZeroHash, account),
});

export function roleProblems(account: Address, before: Answer, after: Answer): Problem[] {
  if (before !== 1n || after === 1n) return [];
  const [getter, from] = ['The holder of DEFAULT_ADMIN_ROLE', checksum(account)];
  return [after === null ? { kind: 'admin-disappears', getter, from } : { kind: 'role-lost', account }];
}
