// The calls of a rescue through an upgrade: our one-use code goes in, makes its transfers, and is
// taken out again.
import { keccak256 } from 'ethers';
import { selectorOf } from '../chain/abi';
import type { Message } from '../chain/assets';
import type { Snapshot } from '../chain/chain';
import { resolveProxy } from '../chain/code/proxy';
import { withShippedCode } from '../chain/contracts/shipped-code';
import { possibleUpgradePaths, upgradeCall } from '../exits/upgrade/upgrade-path';
import { type Address, addressOfWord, type Hex } from '../model/address';
import { isPresent, unique } from '../model/utils/collections';
import { accountsNamed, itemsIn, RESCUE_ONCE } from './calldata';
import type { FinalCall } from './unwrap';

export interface OneUse {
  code: Address;
  proxy: Address;
  /** The calls that install the code, have it make its transfers, or put the old code back. */
  calls: Message[];
}

/**
 * The one-use code runs only the `rescueOnce` calldata that has this hash. Finds that calldata
 * inside the calls.
 */
function boundCalldata(calls: FinalCall[], hash: Hex): Hex[] {
  const selector = selectorOf(RESCUE_ONCE).slice(2);
  const carried: Hex[] = [];
  for (const { data } of calls) {
    const start = data.indexOf(selector);
    if (start === -1) continue;
    const items = itemsIn(data);
    if (!items) continue;
    // Two arguments and the list's length, and then five words for each item.
    const wordCount = 3 + 5 * items.length;
    carried.push(`0x${data.slice(start, start + selector.length + 64 * wordCount)}`);
  }
  return unique(carried).filter((data) => data.length % 2 === 0 && keccak256(data) === hash);
}

async function oneUseAt(
  at: Snapshot,
  code: Address,
  immutables: Hex[],
  calls: FinalCall[],
): Promise<OneUse | undefined> {
  const [self, proxy, previous] = immutables.map(addressOfWord) as [Address, Address, Address];
  const [slot, calldataHash] = immutables.slice(3) as [Hex, Hex];
  const resolved = await resolveProxy(at, proxy);
  if (self !== code || !resolved) return undefined;
  // If the one-use code is behind the proxy already, all that is left to do is to take it out.
  if (![previous, code].includes(resolved.implementation as Address)) return undefined;
  const paths = (await possibleUpgradePaths(at, proxy, resolved)).filter(
    (path) => BigInt(path.slot ?? 0) === BigInt(slot),
  );
  const bound = boundCalldata(calls, calldataHash);
  const allowed: Message[] = [];
  for (const path of paths) {
    allowed.push(
      upgradeCall(path, previous),
      ...bound.map((data) => upgradeCall(path, code, data)),
    );
    // A beacon's upgrade carries no call, so the proxy is called apart.
    if (path.style === 'beacon') {
      allowed.push(
        upgradeCall(path, code),
        ...bound.map((data) => ({ to: proxy, data, value: 0n })),
      );
    }
  }
  return { code, proxy, calls: allowed };
}

export async function findOneUseCode(at: Snapshot, calls: FinalCall[]): Promise<OneUse[]> {
  const deployed = await withShippedCode(at, 'OneUseRescue', unique(calls.flatMap(accountsNamed)));
  const oneUses = [...deployed].map(([code, immutables]) => oneUseAt(at, code, immutables, calls));
  return (await Promise.all(oneUses)).filter(isPresent);
}
