// A refund by a Safe's owner stays a refund after that owner has been removed.
import { kindOf } from '../authority/kinds/kinds';
import { authorityOf } from '../authority/resolve-authority';
import { asWords, selectorOf, topicOf } from '../chain/abi';
import { memoize, type Snapshot } from '../chain/chain';
import { contractsAmong } from '../chain/contracts-among';
import { hasStateAt, stateAt } from '../chain/old-state';
import { readData } from '../chain/read';
import { addressesInLog } from '../history/logs/own-events';
import { readEvents } from '../history/logs/rare-events';
import { FEW_CALLS } from '../history/sources/cost';
import { type Address, addressOfWord, isBurnAddress } from '../model/address';
import type { Authority } from '../model/authority';
import type { Insiders } from './facts';

/** Null if the endpoint does not show who they were. */
type Signers = Address[] | null;

async function removedInLogs(
  at: Snapshot,
  address: Address,
  event: string,
  since: number,
): Promise<Signers> {
  const { logs, complete } = await readEvents(at, address, [topicOf(event)], since);
  return complete ? logs.flatMap(addressesInLog) : null;
}

async function ownersAt(at: Snapshot, wallet: Address, block: number): Promise<Signers> {
  if (!(await hasStateAt(at, block))) return null;
  const getOwners = { to: wallet, data: selectorOf('getOwners()'), size: 4096 };
  const [owners] = await readData(stateAt(at, block), [getOwners]);
  return asWords(owners)?.map(addressOfWord) ?? [];
}

function areLogsCheap(at: Snapshot, since: number): boolean {
  if (at.explorer.api !== undefined) return true;
  const blocksPerCall = at.limits.noLogs ? 0 : (at.limits.logWidth ?? Number.POSITIVE_INFINITY);
  return at.block - since < FEW_CALLS * blocksPerCall;
}

/**
 * Where its logs would take a long crawl, a wallet is asked who owned it at the time of the first
 * mistake.
 */
async function pastSigners(at: Snapshot, admin: Authority, since: number): Promise<Signers> {
  const { removalEvent } = kindOf(admin);
  if (!removalEvent) return [];
  if (!('owners' in admin)) return removedInLogs(at, admin.address, removalEvent, since);
  if (areLogsCheap(at, since)) {
    const removed = await removedInLogs(at, admin.address, removalEvent, since);
    if (removed) return removed;
  }
  return ownersAt(at, admin.address, since);
}

/** These accounts, and whoever has stopped signing for one of them since a block. */
export function withPastSigners(
  at: Snapshot,
  accounts: Address[],
  since: number,
): Promise<Insiders> {
  return memoize(at, `insiders ${since} ${accounts}`, async () => {
    const wallets = await contractsAmong(at, accounts);
    const past = await Promise.all(
      wallets.map(async (wallet) => pastSigners(at, await authorityOf(at, wallet), since)),
    );
    const signers = past
      .flatMap((removed) => removed ?? [])
      .filter((signer) => !isBurnAddress(signer));
    return { accounts: new Set([...accounts, ...signers]), isComplete: !past.includes(null) };
  });
}
