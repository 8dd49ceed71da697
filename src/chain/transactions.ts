// By default geth finds by hash only the transactions of its last 2,350,000 blocks. Older ones are
// still in their blocks.
import type { Hex } from '../model/address';
import {
  type Chain,
  getReceipt,
  getTransaction,
  quantity,
  type RpcReceipt,
  type RpcTransaction,
} from './chain';
import { asRpcError, nullIfRefused } from './rpc/rpc-error';

/** Where a log or an index says that a transaction is. */
export interface Place {
  transaction: Hex;
  block: number;
  /** In its block. */
  index?: number | undefined;
}

/** Asks by hash first, unless the block is known to be older than the endpoint's index. */
async function byHashOrBlock<T>(
  chain: Chain,
  block: number,
  byHash: () => Promise<T | null>,
  byBlock: () => Promise<T | null | undefined>,
): Promise<T | null> {
  const { limits } = chain;
  const isIndexed = block > (limits.unindexedTo ?? -1);
  const indexed = isIndexed ? await byHash() : null;
  if (indexed) return indexed;
  const inBlock = await byBlock();
  if (!inBlock) return isIndexed ? null : byHash();
  limits.unindexedTo = Math.max(limits.unindexedTo ?? -1, block);
  return inBlock;
}

/** Null for a block that the endpoint does not have. */
export async function getBlockTransactions(
  chain: Chain,
  block: number,
): Promise<RpcTransaction[] | null> {
  const params = [quantity(block), true];
  const fullBlock = await chain.rpc.call<{ transactions: RpcTransaction[] } | null>(
    'eth_getBlockByNumber',
    params,
  );
  return fullBlock?.transactions ?? null;
}

/** The block of each transaction. One for which the endpoint has no receipt is left out. */
export async function minedBlocks(chain: Chain, hashes: Hex[]): Promise<number[]> {
  const receipts = await Promise.all(hashes.map((hash) => getReceipt(chain, hash)));
  return receipts
    .filter((receipt) => receipt !== null)
    .map(({ blockNumber }) => Number(blockNumber));
}

export function findTransaction(
  chain: Chain,
  { transaction, block, index }: Place,
): Promise<RpcTransaction | null> {
  async function inBlock(): Promise<RpcTransaction | undefined> {
    if (index !== undefined) {
      const params = [quantity(block), quantity(index)];
      const atIndex = await chain.rpc
        .call<RpcTransaction | null>('eth_getTransactionByBlockNumberAndIndex', params)
        .catch(nullIfRefused);
      if (atIndex?.hash === transaction) return atIndex;
    }
    const transactions = await getBlockTransactions(chain, block).catch(nullIfRefused);
    return transactions?.find(({ hash }) => hash === transaction);
  }
  return byHashOrBlock(chain, block, () => getTransaction(chain, transaction), inBlock);
}

/** Null where the endpoint lacks the method or the block. */
export async function getBlockReceipts(
  chain: Chain,
  block: number,
  isCrawl = false,
): Promise<RpcReceipt[] | null> {
  const method = 'eth_getBlockReceipts';
  if (chain.lacks.has(method)) return null;
  try {
    const receipts = await chain.rpc.call(method, [quantity(block)], { impatient: true, isCrawl });
    return Array.isArray(receipts) ? receipts : null;
  } catch (error) {
    if (['unsupported', 'denied'].includes(asRpcError(error).kind)) chain.lacks.add(method);
    return nullIfRefused(error);
  }
}

/** `absent`: its block is there, and has no such transaction. Null if the endpoint cannot tell. */
export async function findReceipt(
  chain: Chain,
  { transaction, block }: Place,
  isCrawl = false,
): Promise<RpcReceipt | 'absent' | null> {
  let isAbsent = false;
  async function inBlock(): Promise<RpcReceipt | undefined> {
    const receipts = await getBlockReceipts(chain, block, isCrawl);
    const receipt = receipts?.find(({ transactionHash }) => transactionHash === transaction);
    if (receipt) return receipt;
    // A pruned node may answer with no receipts at all, so the header has the last word.
    const hashes = await getBlockHashes(chain, block);
    if (hashes) isAbsent = !hashes.includes(transaction);
    return undefined;
  }
  const byHash = (): Promise<RpcReceipt | null> =>
    getReceipt(chain, transaction, { isCrawl }).catch(nullIfRefused);
  const receipt = await byHashOrBlock(chain, block, byHash, inBlock);
  if (receipt) return receipt;
  return isAbsent ? 'absent' : null;
}

async function getBlockHashes(chain: Chain, block: number): Promise<Hex[] | undefined> {
  const params = [quantity(block), false];
  const header = await chain.rpc
    .call<{ transactions: Hex[] } | null>('eth_getBlockByNumber', params)
    .catch(nullIfRefused);
  return header?.transactions;
}

/** The receipt of a transaction that the node's own logs have shown. */
export async function receiptAt(chain: Chain, place: Place): Promise<RpcReceipt | null> {
  const receipt = await findReceipt(chain, place);
  return receipt === 'absent' ? null : receipt;
}
