import { accountKind } from '../../authority/account-kind';
import { getNonce, type Snapshot } from '../../chain/chain';
import { contractsAmong } from '../../chain/contracts-among';
import type { Address } from '../../model/address';
import type { Transfer } from '../../model/history';
import { descending, unique, zip } from '../../model/utils/collections';
import type { Sender } from '../facts';
import { MAX_SENDERS_CHECKED } from '../lots/senders';

/** What kind of account sent each inflow that is no deposit: those of direct ones first, and the largest first. */
export async function readSenders(at: Snapshot, transfers: Transfer[]): Promise<Map<Address, Sender>> {
  const inflows = transfers
    .filter(({ incoming, origin }) => incoming && origin !== 'deposit')
    .sort((a, b) => Number(b.origin === 'direct') - Number(a.origin === 'direct') || descending(a.amount, b.amount));
  const addresses = unique(inflows.map(({ party }) => party)).slice(0, MAX_SENDERS_CHECKED);
  const [contracts, nonces] = await Promise.all([
    contractsAmong(at, addresses),
    Promise.all(addresses.map((address) => getNonce(at, address, at.block))),
  ]);
  const senders = addresses.map(
    async (address, index): Promise<Sender> => ({
      kind: contracts.includes(address) ? await accountKind(at, address) : 'key',
      nonce: nonces[index] ?? 0,
    }),
  );
  return new Map(zip(addresses, await Promise.all(senders)));
}
