// Where to look for the transaction that made a contract. What is found here is only a suspect,
// until one of its calls has been shown to make the address.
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

/** What any creation costs: 21,000 gas for the transaction, and 32,000 for CREATE. */
const LEAST_GAS = 53_000;

/** The transaction with this hash, as a list of one. Empty if none has been mined. */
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

function mayHaveCreated({ status, gasUsed }: RpcReceipt): boolean {
  return Number(status ?? 1) === 1 && Number(gasUsed) > LEAST_GAS;
}

/**
 * A block's transactions in two groups: those whose receipts name the address, and then the others
 * that may have made a contract. Without receipts they are all one group.
 */
async function likeliestFirst(
  home: Snapshot,
  block: number,
  address: Address,
): Promise<RpcTransaction[][]> {
  const transactions = (await getBlockTransactions(home, block)) ?? [];
  const receipts = transactions.length > 1 ? await getBlockReceipts(home, block) : null;
  if (receipts?.length !== transactions.length) return [transactions];
  const naming = new Set<string>();
  const silent = new Set<string>();
  for (const receipt of receipts.filter(mayHaveCreated)) {
    const group = mentions(receipt, address) ? naming : silent;
    group.add(receipt.transactionHash);
  }
  return [
    transactions.filter(({ hash }) => naming.has(hash)),
    transactions.filter(({ hash }) => silent.has(hash)),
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
 * A contract of the chain's first block may have been destroyed and made again. This looks 1, 2, 4
 * and more blocks back for a time without code, and gives the block in which the code came back.
 */
async function remakingBlock(home: Snapshot, address: Address): Promise<number | null> {
  if (!(await hadCode(home, address, 0))) return null;
  const hasCode = (block: number): Promise<boolean> => hadCode(home, address, block);
  for (let back = 1; back < home.block; back *= 2) {
    const earlier = home.block - back;
    if (!(await hasCode(earlier))) return bisect(earlier, home.block, hasCode);
  }
  return null;
}

export interface Suspects {
  transactions: RpcTransaction[];
  /**
   * The node itself says that the creation is among them, or in another group of the same block.
   */
  isCertain: boolean;
}

/** The cheapest source first: an explorer, then Otterscan's API, then a search of old state. */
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
  if (traced.length > 0) {
    yield { transactions: traced, isCertain: true };
    return;
  }
  const block = (await creationBlock(home, address)) ?? (await remakingBlock(home, address));
  if (block === null) return;
  for (const transactions of await likeliestFirst(home, block, address)) {
    yield { transactions, isCertain: true };
  }
}
