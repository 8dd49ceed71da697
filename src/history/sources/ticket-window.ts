// A ticket needs only its own assets' history, from a block at which the contract held none of
// them.
import type { Snapshot } from '../../chain/chain';
import type { Address } from '../../model/address';
import { balancesAt } from './balance-search';
import type { Tickets } from './source';

/** Each step back is this many times as far as the one before. */
const STEP = 8;

/**
 * A block from which on all that the holder has of these assets has arrived. Undefined without old
 * state.
 */
export async function findWindow(
  at: Snapshot,
  account: Address,
  { assets, blocks }: Tickets,
  precision: number,
): Promise<number | undefined> {
  // A collection's other ids can show that it is in use, so its whole count has to be zero.
  const holders = assets.map((id) => {
    const tokenId = id.standard === 'erc721' ? null : id.tokenId;
    return { account, asset: { ...id, tokenId, symbol: null, decimals: null } };
  });
  async function isEmptyAt(block: number): Promise<boolean | undefined> {
    if (block < 0) return true;
    const balances = await balancesAt(at, holders, block);
    return balances?.every((balance) => balance === 0n);
  }

  const firstTicket = Math.min(...blocks);
  const closeEnough = Math.max(precision, 1000);
  // Steps back, further each time, to a block at which the holder had none.
  let emptyAt = firstTicket - 1;
  let heldAt = firstTicket;
  for (let back = closeEnough; ; back *= STEP) {
    const isEmpty = await isEmptyAt(emptyAt);
    if (isEmpty === undefined) return undefined;
    if (isEmpty) break;
    heldAt = emptyAt;
    emptyAt = Math.max(-1, firstTicket - back);
  }
  // Any empty block will do, and a later one is cheaper.
  while (heldAt - emptyAt > closeEnough) {
    const middle = Math.floor((emptyAt + heldAt) / 2);
    if (await isEmptyAt(middle)) emptyAt = middle;
    else heldAt = middle;
  }
  return emptyAt + 1;
}
