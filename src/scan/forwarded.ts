import { topicOf } from '../chain/abi';
import type { Snapshot } from '../chain/chain';
import { collectLogs } from '../chain/logs';
import { type Address, wordOf } from '../model/address';
import { assetKey } from '../model/asset';
import { groupBy, isPresent, unique } from '../model/collections';
import type { Transfer } from '../model/history';
import { decodeMovement, TRANSFER } from './transfer-events';

const MAX_GO_BETWEENS = 20;
const MAX_SENDERS = 1000;

export interface Forwarded {
  /** `party` is the sender who was paid. */
  transfers: Transfer[];
  /** Assets for which such payments could not be ruled out. */
  unchecked: Set<string>;
}

/**
 * A refund often goes through the admin's wallet. This finds what those who took an asset out of the holder then
 * paid to its senders. `open` are the transfers of assets that are still held.
 */
export async function findForwarded(at: Snapshot, open: Transfer[]): Promise<Forwarded> {
  const found: Forwarded = { transfers: [], unchecked: new Set() };
  const divisible = open.filter(({ standard }) => standard === 'erc20' || standard === 'erc1155');
  await Promise.all(
    [...groupBy(divisible, assetKey)].map(async ([key, transfers]) => {
      const plain = transfers.filter(({ incoming, origin }) => incoming && origin !== 'took-part');
      const [first] = plain;
      if (!first) return;
      const depositors = new Set(transfers.filter(({ origin }) => origin === 'took-part').map(({ party }) => party));
      const senders = unique(plain.map(({ party }) => party));
      const outflows = transfers.filter(
        ({ incoming, block, party }) => !incoming && block >= first.block && !depositors.has(party),
      );
      const isSender = new Set(senders);
      const takers = unique(outflows.map(({ party }) => party)).filter((party) => !isSender.has(party));
      if (takers.length === 0 || takers.length > MAX_GO_BETWEENS || senders.length > MAX_SENDERS) return;

      const parties = [takers, senders].map((list) => list.map((address: Address) => `0x${wordOf(address)}`));
      const topics =
        first.standard === 'erc20'
          ? [[topicOf(TRANSFER)], ...parties]
          : [[topicOf('TransferSingle(address,address,address,uint256,uint256)')], null, ...parties];
      const since = (outflows[0] as Transfer).block;
      const { logs, complete } = await collectLogs(
        at,
        [{ address: [first.token as Address], topics }],
        since,
        at.block,
      );
      if (!complete) found.unchecked.add(key);
      for (const { items, to, block, transaction } of logs.map(decodeMovement).filter(isPresent)) {
        const item = items === 'oversized' ? undefined : items.find(({ tokenId }) => tokenId === first.tokenId);
        const { standard, token } = first;
        if (item) found.transfers.push({ standard, token, ...item, block, transaction, incoming: false, party: to });
      }
    }),
  );
  return found;
}
