import {
  getReceipt,
  getTransaction,
  type RpcReceipt,
  type RpcTransaction,
  type Snapshot,
} from '../chain/chain';
import { findTransaction, type Place, receiptAt } from '../chain/transactions';
import { startReading } from '../history/reading';
import { readTransfers } from '../history/sources/read-transfers';
import type { Address, Hex } from '../model/address';
import { InputError, StuckFundsError } from '../model/errors';
import { emptyHistory } from '../model/history';

/** The endpoint has never heard of the hash, so it may be on another network. */
export class UnknownTransactionError extends InputError {}

export interface Located {
  tx: RpcTransaction;
  receipt: RpcReceipt;
}

/** For a transaction that a contract's history lists. */
export async function locateAt(at: Snapshot, place: Place): Promise<Located> {
  const [tx, receipt] = await Promise.all([findTransaction(at, place), receiptAt(at, place)]);
  if (tx && receipt) return { tx, receipt };
  throw new StuckFundsError(`the endpoint does not give transaction ${place.transaction}`, {
    next: `Use one that has block ${place.block}.`,
  });
}

/**
 * A node that no longer finds a transaction by its hash still has it in the logs of the contract
 * that it paid.
 */
async function amongTransfers(
  at: Snapshot,
  hash: Hex,
  contracts: Address[],
): Promise<[RpcTransaction | null, RpcReceipt | null]> {
  const readings = contracts.map((contract) => startReading(emptyHistory(contract, 0)));
  await readTransfers(at, readings, { knownTokens: [], isQuick: true, save(): void {} });
  const place = readings
    .flatMap(({ history }) => history.transfers)
    .find(({ transaction }) => transaction === hash);
  if (!place) return [null, null];
  return Promise.all([findTransaction(at, place), receiptAt(at, place)]);
}

/** geth keeps the hashes of this many blocks. */
const HASHES_KEPT = 2_350_000;

export async function locateTicket(
  at: Snapshot,
  hash: Hex,
  contracts: Address[],
): Promise<Located> {
  let [tx, receipt] = await Promise.all([getTransaction(at, hash), getReceipt(at, hash)]);
  if (!tx) [tx, receipt] = await amongTransfers(at, hash, contracts);
  if (tx && receipt && Number(receipt.blockNumber) <= at.block) return { tx, receipt };
  if (tx) {
    throw new InputError(`transaction ${hash} is not mined by block ${at.block}`, {
      next: 'Wait until it is.',
    });
  }
  const message = `transaction ${hash} is not on chain ${at.id}`;
  const next = 'Check the hash, and the network that it was sent on.';
  const mayBeDropped = at.block > HASHES_KEPT && contracts.length === 0;
  if (!mayBeDropped) throw new UnknownTransactionError(message, { next });
  throw new UnknownTransactionError(message, {
    why: 'A node may also have dropped it from its index, if it is about a year old or more.',
    next: `${next} For an old one, give the contract's address too.`,
  });
}
