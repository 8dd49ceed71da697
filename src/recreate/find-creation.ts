// Where to look for the transaction that made a contract. Nothing here is believed until a call of
// it makes the address.
import {
  getTransaction,
  quantity,
  type RpcReceipt,
  type RpcTransaction,
  type Snapshot,
} from '../chain/chain';
import { creationBlock } from '../chain/creation';
import { bisect } from '../chain/logs/page-blocks';
import { nullIfRefused } from '../chain/rpc/rpc-error';
import { callIfOffered } from '../chain/traces';
import { getBlockReceipts, getBlockTransactions } from '../chain/transactions';
import { withIndex } from '../history/sources/indexes/find-index';
import { isHash } from '../history/sources/indexes/history-index';
import { type Address, hasAddress, toAddress } from '../model/address';

/** A transaction's own cost, and CREATE's. */
const LEAST_GAS = 53_000;

async function minedAs(home: Snapshot, hash: unknown): Promise<RpcTransaction[]> {
  const transaction = isHash(hash) ? await getTransaction(home, hash) : null;
  return transaction?.blockNumber ? [transaction] : [];
}

export function mentions({ contractAddress, logs }: RpcReceipt, address: Address): boolean {
  if (contractAddress && toAddress(contractAddress) === address) return true;
  return logs.some((log) =>
    hasAddress([log.address, ...log.topics, log.data].join().toLowerCase(), address),
  );
}

/**
 * The transactions of a block whose receipts name the address, and then the others that may have
 * made a contract.
 */
async function likeliestFirst(
  home: Snapshot,
  block: number,
  address: Address,
): Promise<RpcTransaction[][]> {
  const transactions = (await getBlockTransactions(home, block)) ?? [];
  const receipts = transactions.length > 1 ? await getBlockReceipts(home, block) : null;
  if (receipts?.length !== transactions.length) return [transactions];
  const able = receipts.filter(
    ({ status, gasUsed }) => Number(status ?? 1) === 1 && Number(gasUsed) > LEAST_GAS,
  );
  const having = (isWanted: (receipt: RpcReceipt) => boolean): RpcTransaction[] => {
    const hashes = new Set(able.filter(isWanted).map(({ transactionHash }) => transactionHash));
    return transactions.filter(({ hash }) => hashes.has(hash));
  };
  return [
    having((receipt) => mentions(receipt, address)),
    having((receipt) => !mentions(receipt, address)),
  ];
}

/** False too where the endpoint has no state of that block. */
export async function hadCode(home: Snapshot, address: Address, block: number): Promise<boolean> {
  const code = await home.rpc
    .call('eth_getCode', [address, quantity(block)], { impatient: true })
    .catch(nullIfRefused);
  return code !== null && code !== '0x';
}

/**
 * For code that was in the first block: when it was made again, if it is seen to have been
 * destroyed.
 */
async function remakingBlock(home: Snapshot, address: Address): Promise<number | null> {
  if (!(await hadCode(home, address, 0))) return null;
  const hasCode = (block: number): Promise<boolean> => hadCode(home, address, block);
  for (let back = 1; back < home.block; back *= 2)
    if (!(await hasCode(home.block - back))) return bisect(home.block - back, home.block, hasCode);
  return null;
}

export interface Suspects {
  transactions: RpcTransaction[];
  /**
   * The node itself says that the creation is among them, or in another group of the same block.
   */
  isCertain: boolean;
}

/** From the cheapest source to the dearest. */
export async function* creationSuspects(
  home: Snapshot,
  address: Address,
): AsyncGenerator<Suspects> {
  const listed = await withIndex(home, (index) => index.creation?.(address));
  yield { transactions: await minedAs(home, listed), isCertain: false };
  const creator = await callIfOffered<{ hash?: unknown } | null>(home, 'ots_getContractCreator', [
    address,
  ]);
  const traced = await minedAs(home, creator?.hash);
  if (traced.length > 0) return yield { transactions: traced, isCertain: true };
  const block = (await creationBlock(home, address)) ?? (await remakingBlock(home, address));
  if (block === null) return;
  for (const transactions of await likeliestFirst(home, block, address))
    yield { transactions, isCertain: true };
}
