// Funding a distributor settles a lot in the books. Its sender still waits until the distributor
// pays them.
import { topicOf } from '../../chain/abi';
import type { Snapshot } from '../../chain/chain';
import { readUnpaid } from '../../chain/contracts/distributor';
import { minedBlocks } from '../../chain/transactions';
import { readEventsToHead } from '../../history/logs/rare-events';
import { type Address, addressOfWord, checksum } from '../../model/address';
import { type Asset, tokenOrZero } from '../../model/asset';
import type { Lot } from '../../model/lot';
import type { Pending } from '../../scan/transfer-state';

const REFUNDED = 'Refunded(uint256,address,address,uint256)';

/** Whom the distributor has paid in this asset, as far as its logs could be read. */
async function paidBy(
  at: Snapshot,
  distributor: Address,
  asset: Asset,
  since: number,
): Promise<Address[]> {
  const { logs } = await readEventsToHead(at, distributor, [topicOf(REFUNDED)], since);
  const recipients: Address[] = [];
  for (const { topics } of logs) {
    const [, , token, recipient] = topics;
    if (!token || !recipient) continue;
    if (addressOfWord(token) === tokenOrZero(asset)) recipients.push(addressOfWord(recipient));
  }
  return recipients;
}

/**
 * Says so if a lot's refund still waits in a distributor. `payees` are its sender and whomever the
 * overrides redirect it to, since the chain does not show a redirect in a distributor's list.
 */
export async function pendingInDistributor(
  at: Snapshot,
  asset: Asset,
  lot: Lot,
  payees: Address[],
): Promise<Pending[]> {
  const funding = lot.fates.find(({ isDistributor }) => isDistributor);
  if (!funding?.to) return [];
  const [unpaid] = await readUnpaid(at, [{ asset, account: funding.to }]);
  if (!unpaid) return [];
  const hashes = funding.transaction ? [funding.transaction] : [];
  const [since = lot.block] = await minedBlocks(at, hashes);
  const paid = await paidBy(at, funding.to, asset, since);
  if (payees.some((payee) => paid.includes(payee))) return [];
  const sentence = `The distributor ${checksum(funding.to)} still has refunds to pay, and was not seen to pay this one.`;
  return [{ kind: 'refund', sentence }];
}
