// An inflow that came before its address had code is no deposit: there was no contract to call, and
// none to log it.

import { getReceipt, quantity, type RpcTransaction, type Snapshot } from '../chain/chain';
import { creationBlock } from '../chain/creation';
import { bisect } from '../chain/logs/page-blocks';
import { asRpcError } from '../chain/rpc/rpc-error';
import { findTransaction, getBlockTransactions } from '../chain/transactions';
import { type Address, toAddress } from '../model/address';
import { createAddress } from '../model/create-address';
import type { Origin, Transfer } from '../model/history';
import { chunk } from '../model/utils/collections';
import { callOf, LOOKUPS_PER_ROUND } from './calls';
import { asksWalletToPay } from './coin/transaction-payments';
import { balancesAt } from './sources/balance-search';
import { withIndex } from './sources/indexes/find-index';
import { asksFor } from './transfer-calls';

/** The inflows that came before the holder had code. */
interface Precursors {
  transfers: Transfer[];
  /** False where only an explorer says that the code came later. */
  isProven: boolean;
}

const NONE: Precursors = { transfers: [], isProven: true };

/**
 * Whether the holder had code at the end of a block. Undefined where the endpoint lacks that state.
 */
async function hadCode(at: Snapshot, holder: Address, block: number): Promise<boolean | undefined> {
  const code = await at.rpc
    .call('eth_getCode', [holder, quantity(block)], { impatient: true })
    .catch(asRpcError);
  return typeof code === 'string' ? code !== '0x' : undefined;
}

const isCreationOf = ({ to, from, nonce }: RpcTransaction, holder: Address): boolean =>
  !to && createAddress(toAddress(from), Number(nonce)) === holder;

/**
 * The inflows before the holder's creation in `block`. Those in that very block are known to be
 * earlier only if a key's own transaction created the holder.
 */
async function earlierThanCreation(
  at: Snapshot,
  holder: Address,
  inflows: Transfer[],
  block: number,
): Promise<Transfer[]> {
  const sharesBlock = inflows.some((inflow) => inflow.block === block);
  if (!sharesBlock) return inflows.filter((inflow) => inflow.block < block);
  const txs = (await getBlockTransactions(at, block)) ?? [];
  const creationIndex = txs.findIndex((tx) => isCreationOf(tx, holder));
  const earlierTxs = creationIndex === -1 ? [] : txs.slice(0, creationIndex);
  const earlierHashes = new Set(earlierTxs.map(({ hash }) => hash));
  return inflows.filter((inflow) => inflow.block < block || earlierHashes.has(inflow.transaction));
}

/**
 * Some nodes answer for pruned state as if it were empty. So "no code at `block`" is believed only
 * if that state also shows a balance of the last asset that had come by then.
 */
async function confirmByBalance(
  at: Snapshot,
  holder: Address,
  transfers: Transfer[],
  block: number,
): Promise<Precursors | undefined> {
  const last = transfers.findLast((transfer) => transfer.block <= block);
  if (!last) return { transfers, isProven: true };
  const asset = { ...last, symbol: null, decimals: null };
  const balances = await balancesAt(at, [{ asset, account: holder }], block);
  return balances?.[0] ? { transfers, isProven: true } : undefined;
}

/** Undefined where the endpoint lacks the state from before the first inflow. */
async function byOldState(
  at: Snapshot,
  holder: Address,
  inflows: Transfer[],
): Promise<Precursors | undefined> {
  const blockAt = (place: number): number => (inflows[place] as Transfer).block;
  const hadCodeFirst = await hadCode(at, holder, Math.max(0, blockAt(0) - 1));
  if (hadCodeFirst === undefined) return undefined;
  if (hadCodeFirst) return NONE;
  const mayHaveCode = async (place: number): Promise<boolean> =>
    (await hadCode(at, holder, blockAt(place))) !== false;
  const firstWithCode = await bisect(-1, inflows.length, mayHaveCode);
  const next = inflows[firstWithCode];
  const transfers = next ? await earlierThanCreation(at, holder, inflows, next.block) : inflows;
  const lastWithoutCode = firstWithCode === 0 ? -1 : blockAt(firstWithCode - 1);
  return confirmByBalance(at, holder, transfers, lastWithoutCode);
}

/** A receipt bears an explorer out only for a contract that a key created. */
function byExplorer(
  at: Snapshot,
  holder: Address,
  inflows: Transfer[],
): Promise<Precursors | undefined> {
  return withIndex(at, async (index) => {
    const hash = await index.creation?.(holder);
    const receipt = hash && (await getReceipt(at, hash));
    if (!receipt) return undefined;
    const transfers = await earlierThanCreation(at, holder, inflows, Number(receipt.blockNumber));
    return { transfers, isProven: receipt.contractAddress?.toLowerCase() === holder };
  });
}

/** A node that keeps only recent state still shows a creation of the last few blocks. */
async function byRecentState(
  at: Snapshot,
  holder: Address,
  inflows: Transfer[],
): Promise<Precursors | undefined> {
  const created = await creationBlock(at, holder);
  if (created === null) return undefined;
  const transfers = await earlierThanCreation(at, holder, inflows, created);
  return confirmByBalance(at, holder, transfers, created - 1);
}

/**
 * The inflows that count as deposits or as doubtful, up to the block in which the holder first
 * logged. `transfers` are in the chain's order.
 */
export function mayPrecedeCode(transfers: Transfer[]): Transfer[] {
  const signOfCode = transfers.find(({ ownLogs }) => ownLogs !== undefined);
  const lastBlock = signOfCode?.block ?? Number.POSITIVE_INFINITY;
  return transfers.filter(({ incoming, ownLogs, block, origin }) => {
    if (!incoming || ownLogs || block > lastBlock) return false;
    return origin === 'deposit' || origin === 'doubtful';
  });
}

/** `isTraced`: a trace has shown who paid the coin. Otherwise the transaction has to. */
export function originBeforeCode(
  inflow: Transfer,
  tx: RpcTransaction,
  holder: Address,
  isTraced: boolean,
): Origin {
  const { token, party, amount } = inflow;
  if (token !== null) return asksFor(inflow, tx, holder) ? 'direct' : 'indirect';
  const isPayerKnown =
    isTraced || toAddress(tx.from) === party || asksWalletToPay(tx, party, holder, amount);
  return isPayerKnown ? 'direct' : 'doubtful';
}

/**
 * Gives the inflows that came before the holder had code their true origins. Where nothing dates
 * the code, they stay as they are.
 */
export async function mendOriginsBeforeCode(
  at: Snapshot,
  holder: Address,
  transfers: Transfer[],
  { isTraced = false } = {},
): Promise<void> {
  const inflows = mayPrecedeCode(transfers);
  if (inflows.length === 0) return;
  const precursors =
    (await byOldState(at, holder, inflows)) ??
    (await byExplorer(at, holder, inflows)) ??
    (await byRecentState(at, holder, inflows)) ??
    NONE;
  async function mend(inflow: Transfer): Promise<void> {
    const tx = inflow.transaction ? await findTransaction(at, inflow) : null;
    if (!tx) return;
    inflow.origin = precursors.isProven
      ? originBeforeCode(inflow, tx, holder, isTraced)
      : 'doubtful';
    inflow.call ??= callOf(tx);
  }
  for (const round of chunk(precursors.transfers, LOOKUPS_PER_ROUND)) {
    await Promise.all(round.map(mend));
  }
}
