import { getReceipt, getTransaction, type RpcReceipt, type RpcTransaction, type Snapshot } from '../chain/chain';
import { findTransaction, receiptAt } from '../chain/transactions';
import { startReading } from '../history/reading';
import { readTransfers } from '../history/sources/read-transfers';
import type { Address, Hex } from '../model/address';
import { InputError } from '../model/errors';
import { emptyHistory } from '../model/history';

/** A node that no longer finds a transaction by its hash still has it in the logs of the contract that it paid. */
async function amongTransfers(at: Snapshot, hash: Hex, contracts: Address[]) {
  const readings = contracts.map((contract) => startReading(emptyHistory(contract, 0)));
  await readTransfers(at, readings, { knownTokens: [], isQuick: true, save() {} });
  const place = readings.flatMap(({ history }) => history.transfers).find(({ transaction }) => transaction === hash);
  return place ? Promise.all([findTransaction(at, place), receiptAt(at, place)]) : ([null, null] as const);
}

/** geth keeps the hashes of this many blocks. */
const HASHES_KEPT = 2_350_000;

export async function locateTicket(
  at: Snapshot,
  hash: Hex,
  contracts: Address[],
): Promise<{ tx: RpcTransaction; receipt: RpcReceipt }> {
  const known = await Promise.all([getTransaction(at, hash), getReceipt(at, hash)]);
  const [tx, receipt] = known[0] ? known : await amongTransfers(at, hash, contracts);
  if (tx && receipt && Number(receipt.blockNumber) <= at.block) return { tx, receipt };
  const isOld = at.block > HASHES_KEPT && contracts.length === 0;
  throw new InputError(`transaction ${hash} is ${tx ? `not mined by block ${at.block}` : `not on chain ${at.id}`}`, {
    why:
      !tx && isOld ? 'A node may also have dropped it from its index, if it is about a year old or more.' : undefined,
    next: tx
      ? 'Wait until it is.'
      : `Check the hash, and the network that it was sent on.${isOld ? " For an old one, give the contract's address too." : ''}`,
  });
}
