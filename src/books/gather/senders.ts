import { accountKind } from '../../authority/account-kind';
import { getNonce, type Snapshot } from '../../chain/chain';
import { contractsAmong } from '../../chain/contracts-among';
import type { Address } from '../../model/address';
import type { History, Sender, Transfer } from '../../model/history';
import { chunk, unique, zip } from '../../model/utils/collections';
import { groupDigits } from '../../model/utils/text';

const SENDERS_PER_ROUND = 2000;

async function vet(at: Snapshot, history: History, addresses: Address[]): Promise<void> {
  const [contracts, nonces] = await Promise.all([
    contractsAmong(at, addresses),
    Promise.all(addresses.map((address) => getNonce(at, address, at.block))),
  ]);
  const contractKinds = await Promise.all(contracts.map((address) => accountKind(at, address)));
  const kinds = new Map(zip(contracts, contractKinds));
  for (const [address, nonce] of zip(addresses, nonces)) {
    history.senders.set(address, { kind: kinds.get(address) ?? 'key', nonce, block: at.block });
  }
}

/**
 * What kind of account sent each of these inflows. A sender is vetted when they have sent something
 * new, and again whenever they are about to be paid.
 */
export async function readSenders(
  at: Snapshot,
  history: History,
  inflows: Transfer[],
  isToBePaid: (inflow: Transfer) => boolean,
): Promise<Map<Address, Sender>> {
  function isOutdated(inflow: Transfer): boolean {
    const vettedAt = history.senders.get(inflow.party)?.block ?? -1;
    if (isToBePaid(inflow)) return vettedAt !== at.block;
    return vettedAt < inflow.block || vettedAt > at.block;
  }
  const outdated = unique(inflows.filter(isOutdated).map(({ party }) => party));
  for (const [round, addresses] of chunk(outdated, SENDERS_PER_ROUND).entries()) {
    if (round > 0) {
      const vetted = groupDigits(round * SENDERS_PER_ROUND);
      at.observer.progress(`Vetting senders: ${vetted} of ${groupDigits(outdated.length)}`);
    }
    await vet(at, history, addresses);
  }
  return new Map(inflows.map(({ party }) => [party, history.senders.get(party) as Sender]));
}
