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
import { unique } from '../model/utils/collections';
import { accountsNamed, itemsIn, RESCUE_ONCE } from './calldata';
import type { FinalCall } from './unwrap';

export interface OneUse {
  code: Address;
  proxy: Address;
  /** The calls that put it in, have it make its transfers, or put the old code back. */
  calls: Message[];
}

/**
 * The calldata that the code is bound to, if a call carries it. Its length follows from its list.
 */
function boundCalldata(calls: FinalCall[], hash: Hex): Hex[] {
  const selector = selectorOf(RESCUE_ONCE).slice(2);
  const carried = calls.flatMap(({ data }) => {
    const start = data.indexOf(selector);
    const items = start === -1 ? undefined : itemsIn(data);
    return items
      ? [`0x${data.slice(start, start + selector.length + 64 * (3 + 5 * items.length))}`]
      : [];
  });
  return unique(carried).filter((data) => data.length % 2 === 0 && keccak256(data) === hash);
}

async function oneUseAt(
  at: Snapshot,
  code: Address,
  immutables: Hex[],
  calls: FinalCall[],
): Promise<OneUse[]> {
  const [self, proxy, previous] = immutables.map(addressOfWord) as [Address, Address, Address];
  const [slot, plan] = immutables.slice(3) as [Hex, Hex];
  const resolved = await resolveProxy(at, proxy);
  // If the one-use code is behind the proxy already, all that is left to do is to take it out.
  if (self !== code || !resolved || ![previous, code].includes(resolved.implementation as Address))
    return [];
  const paths = (await possibleUpgradePaths(at, proxy, resolved)).filter(
    (path) => BigInt(path.slot ?? 0) === BigInt(slot),
  );
  const bound = boundCalldata(calls, plan);
  const allowed: Message[] = [];
  for (const path of paths) {
    allowed.push(
      upgradeCall(path, previous),
      ...bound.map((data) => upgradeCall(path, code, data)),
    );
    // A beacon's upgrade carries no call, so the proxy is called apart.
    if (path.style === 'beacon')
      allowed.push(
        upgradeCall(path, code),
        ...bound.map((data) => ({ to: proxy, data, value: 0n })),
      );
  }
  return [{ code, proxy, calls: allowed }];
}

export async function findOneUseCode(at: Snapshot, calls: FinalCall[]): Promise<OneUse[]> {
  const deployed = await withShippedCode(at, 'OneUseRescue', unique(calls.flatMap(accountsNamed)));
  return (
    await Promise.all(
      [...deployed].map(([code, immutables]) => oneUseAt(at, code, immutables, calls)),
    )
  ).flat();
}
