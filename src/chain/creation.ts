import { type Address, toAddress } from '../model/address';
import { unique } from '../model/utils/collections';
import { memoize, quantity, type RpcTransaction, type Snapshot } from './chain';
import { bisect } from './page-blocks';
import { asRpcError } from './rpc/rpc-error';

/** The block in which a contract's code appeared. Null for an account without code, or without old state to ask. */
export function creationBlock(at: Snapshot, address: Address): Promise<number | null> {
  const hasCode = async (block: number): Promise<boolean> =>
    (await at.rpc.call('eth_getCode', [address, quantity(block)], { impatient: true })) !== '0x';
  return memoize(at, `creation ${address}`, async () => {
    try {
      const [first, last] = await Promise.all([hasCode(0), hasCode(at.block)]);
      if (first || !last) return null;
      return await bisect(0, at.block, hasCode);
    } catch (error) {
      asRpcError(error);
      return null;
    }
  });
}

/** Those who sent transactions in the block of a contract's creation, contract creators first. */
export async function possibleCreators(at: Snapshot, address: Address): Promise<Address[]> {
  const created = await creationBlock(at, address);
  if (created === null) return [];
  const block = await at.rpc.call<{ transactions: RpcTransaction[] } | null>('eth_getBlockByNumber', [
    quantity(created),
    true,
  ]);
  const all = block?.transactions ?? [];
  return unique((all.length <= 5 ? all : all.filter(({ to }) => !to)).map(({ from }) => toAddress(from)));
}
