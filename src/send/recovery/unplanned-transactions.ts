// What the signer has sent that the plan does not account for.
import { getNonce, nonceAt, type RpcReceipt, type RpcTransaction, type Snapshot } from '../../chain/chain';
import { bisect } from '../../chain/logs/page-blocks';
import { asRpcError } from '../../chain/rpc/rpc-error';
import { type Address, toAddress } from '../../model/address';
import { isPresent } from '../../model/utils/collections';
import type { JournalView } from '../../store/journal';
import { minedReceipt, minedTransactions } from './lagging-node';

const MAX_FOREIGN = 50;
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
    (await minedTransactions(at, block)).find((tx) => toAddress(tx.from) === sender && Number(tx.nonce) === nonce);
  try {
    const start = Math.min(from, at.block - 1);
    const low = (await getNonce(at, sender, start)) > nonce ? 0 : start;
    return await inBlock(await bisect(low, at.block, async (block) => (await getNonce(at, sender, block)) > nonce));
  } catch (error) {
    if (asRpcError(error).isOutage) throw error;
  }
  for (let block = from; block <= Math.min(at.block, from + MAX_BLOCKS_SEARCHED); block += 1) {
    const found = await inBlock(block);
    if (found) return found;
  }
  return undefined;
}

/** Those since the plan was made that did not revert. Null if some cannot be found. */
export async function unplannedTransactions(
  at: Snapshot,
  journal: JournalView,
): Promise<UnplannedTransaction[] | null> {
  const { signer, nonce: first, plan } = journal.header;
  if (!signer) return [];
  const mined = journal.signed.filter(
    (signed) => signed.from === signer && journal.stateOf(signed).result?.transaction === signed.hash,
  );
  const used = Array.from({ length: Math.max(0, (await nonceAt(at, signer)) - first) }, (_, offset) => first + offset);
  const own = new Set(mined.map(({ nonce }) => nonce));
  const others = used.filter((nonce) => !own.has(nonce));
  if (others.length > MAX_FOREIGN) return null;
  const found = await Promise.all(others.map((nonce) => transactionWithNonce(at, signer, nonce, plan.block)));
  if (found.includes(undefined)) return null;
  const unplanned = found.filter(isPresent).filter(({ hash }) => !journal.accountsFor(hash));
  const all = await Promise.all(unplanned.map(async (tx) => ({ tx, receipt: await minedReceipt(at, tx.hash) })));
  return all.filter(({ receipt }) => Number(receipt.status) === 1);
}
