// Solidity's `transfer` and `send` give the coin 2,300 gas. A Safe can take it on that only if its
// storage and its singleton have been touched in the same transaction (EIP-2929), as an access list
// or a call by the Safe does.
import { type Address, type Hex, wordOf } from '../model/address';
import type { AccessList } from '../model/step';
import { encodeCall } from './abi';
import type { Snapshot } from './chain';
import { resolveProxy } from './code/proxy';

/** Undefined if the account is no Safe. */
export async function accessListFor(
  at: Snapshot,
  account: Address,
): Promise<AccessList | undefined> {
  const proxy = await resolveProxy(at, account);
  if (proxy?.kind !== 'safe' || !proxy.implementation) return undefined;
  return [
    { address: account, storageKeys: [`0x${wordOf(0)}`] },
    { address: proxy.implementation, storageKeys: [] },
  ];
}

/** A simulation is one call, in which this read does what the access list would. */
export const warmingRead = (safe: Address): { to: Address; data: Hex } => ({
  to: safe,
  data: encodeCall('getThreshold()'),
});
