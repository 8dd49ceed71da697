// A ticket needs only its own assets' history, from a block at which the contract held none of them.
import type { Snapshot } from '../../chain/chain';
import type { Address } from '../../model/address';
import { balancesAt } from './balance-search';
import type { Tickets } from './source';

const STEP = 8;

/** A block from which on all that the holder has of these assets has arrived. Undefined without old state. */
export async function findWindow(
  at: Snapshot,
  account: Address,
  { assets, blocks }: Tickets,
  precision: number,
): Promise<number | undefined> {
  // What shows a collection to be in use are its other ids, so it is the count that has to be zero.
  const holders = assets.map((id) => {
    const tokenId = id.standard === 'erc721' ? null : id.tokenId;
    return { account, asset: { ...id, tokenId, symbol: null, decimals: null } };
  });
  const isEmptyAt = async (point: number): Promise<boolean | undefined> =>
    point < 0 || (await balancesAt(at, holders, point))?.every((balance) => balance === 0n);

  const block = Math.min(...blocks);
  let [empty, held] = [block - 1, block];
  for (let back = Math.max(precision, 1000); ; back *= STEP) {
    const isEmpty = await isEmptyAt(empty);
    if (isEmpty === undefined) return undefined;
    if (isEmpty) break;
    [empty, held] = [Math.max(-1, block - back), empty];
  }
  // Any empty block will do, and a later one is cheaper.
  while (held - empty > Math.max(precision, 1000)) {
    const middle = Math.floor((empty + held) / 2);
    if (await isEmptyAt(middle)) empty = middle;
    else held = middle;
  }
  return empty + 1;
}
