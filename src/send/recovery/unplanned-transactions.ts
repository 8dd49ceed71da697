// What the signer has sent that the plan does not account for.
import {
  getNonce,
  nonceAt,
  type RpcReceipt,
  type RpcTransaction,
  type Snapshot,
} from '../../chain/chain';
import { bisect } from '../../chain/logs/page-blocks';
import { asRpcError } from '../../chain/rpc/rpc-error';
import { type Address, toAddress } from '../../model/address';
import { isPresent } from '../../model/utils/collections';
import type { JournalView } from '../../store/journal';
import { minedReceipt, minedTransactions } from './lagging-node';

const MAX_UNPLANNED_NONCES = 50;
const MAX_BLOCKS_SEARCHED = 2000;

export interface UnplannedTransaction {
  tx: RpcTransaction;
  receipt: RpcReceipt;
}

/** The mined transaction that used a nonce, somewhere after block `from`. */
export async function transactionWithNonce(
  at: Snapshot,
  sender: Address,
  nonce: number,
  from: number,
): Promise<RpcTransaction | undefined> {
  const inBlock = async (block: number): Promise<RpcTransaction | undefined> =>
    (await minedTransactions(at, block)).find(
      (tx) => toAddress(tx.from) === sender && Number(tx.nonce) === nonce,
    );
  try {
    const isUsedBy = async (block: number): Promise<boolean> =>
      (await getNonce(at, sender, block)) > nonce;
    const start = Math.min(from, at.block - 1);
    const low = (await isUsedBy(start)) ? 0 : start;
    return await inBlock(await bisect(low, at.block, isUsedBy));
  } catch (error) {
    if (asRpcError(error).isOutage) throw error;
  }
  // The endpoint has no old state to bisect on, so the blocks are read one by one.
  for (let block = from; block <= Math.min(at.block, from + MAX_BLOCKS_SEARCHED); block += 1) {
    const transaction = await inBlock(block);
    if (transaction) return transaction;
  }
  return undefined;
}

/**
 * The signer's transactions outside the plan, since it was made, that did not revert. Null if some
 * cannot be found.
 */
export async function unplannedTransactions(
  at: Snapshot,
  journal: JournalView,
): Promise<UnplannedTransaction[] | null> {
  const { signer, nonce: firstNonce, plan } = journal.header;
  if (!signer) return [];
  const mined = journal.signed.filter(
    (signed) =>
      signed.from === signer && journal.stateOf(signed).result?.transaction === signed.hash,
  );
  const usedCount = Math.max(0, (await nonceAt(at, signer)) - firstNonce);
  const used = Array.from({ length: usedCount }, (_, offset) => firstNonce + offset);
  const plannedNonces = new Set(mined.map(({ nonce }) => nonce));
  const otherNonces = used.filter((nonce) => !plannedNonces.has(nonce));
  if (otherNonces.length > MAX_UNPLANNED_NONCES) return null;
  const transactions = await Promise.all(
    otherNonces.map((nonce) => transactionWithNonce(at, signer, nonce, plan.block)),
  );
  if (transactions.includes(undefined)) return null;
  const unplanned = transactions.filter(isPresent).filter(({ hash }) => !journal.accountsFor(hash));
  const withReceipts = await Promise.all(
    unplanned.map(async (tx) => ({ tx, receipt: await minedReceipt(at, tx.hash) })),
  );
  return withReceipts.filter(({ receipt }) => Number(receipt.status) === 1);
}
