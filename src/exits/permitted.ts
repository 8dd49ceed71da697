import type { Message } from '../chain/assets';
import { authorityOf } from '../chain/authority';
import type { Snapshot } from '../chain/chain';
import { collectLogs } from '../chain/logs';
import type { Address } from '../model/address';
import type { Authority } from '../model/authority';
import { zip } from '../model/collections';
import type { Mention } from '../model/history';
import { addressesInLog, adminTopics } from '../scan/own-logs';
import { profileOf } from '../scan/profile';
import { callerWaves } from './callers';
import { callSucceeds } from './weak-proof';

async function loggedAdmins(at: Snapshot, contract: Address): Promise<Map<Address, Mention>> {
  const filter = { address: [contract], topics: [[...adminTopics()]] };
  const { logs } = await collectLogs(at, [filter], 0, at.block, { mostLogs: 2000, mostPages: 200 });
  return new Map(logs.flatMap(addressesInLog).map((address) => [address, { first: 0, last: 0, admin: true }]));
}

/** The accounts around a contract for which `passes` holds, from the nearest wave of candidates that has any. */
export async function findCallers(
  at: Snapshot,
  contract: Address,
  hints: Address[],
  passes: (callers: Address[]) => Promise<boolean[]>,
): Promise<Authority[]> {
  const among = async (callers: Address[]): Promise<Authority[]> => {
    const permitted = callers.length === 0 ? [] : zip(callers, await passes(callers)).filter(([, ok]) => ok);
    return Promise.all(permitted.map(([caller]) => authorityOf(at, caller, hints)));
  };
  const hinted = await among(hints);
  if (hinted.length > 0) return hinted;
  const [profile, mentions] = await Promise.all([profileOf(at, contract, hints), loggedAdmins(at, contract)]);
  for await (const wave of callerWaves(at, { profile, mentions, hints, bystanders: new Set() })) {
    const found = await among(wave.map(({ address }) => address));
    if (found.length > 0) return found;
  }
  return [];
}

/** Who can make this call without a revert. */
export function findPermitted(
  at: Snapshot,
  contract: Address,
  message: Message,
  hints: Address[],
): Promise<Authority[]> {
  return findCallers(at, contract, hints, (callers) =>
    Promise.all(callers.map((caller) => callSucceeds(at, caller, message))),
  );
}
