// What one transaction paid to a contract, and what the contract paid in it.
import type { RpcReceipt, RpcTransaction, Snapshot } from '../../chain/chain';
import { type TracedCall, traceTransaction } from '../../chain/traces';
import { receiptAt } from '../../chain/transactions';
import { type Address, type Hex, hasAddress, toAddress, wordOf } from '../../model/address';
import type { Origin, Transfer } from '../../model/history';
import { isPresent } from '../../model/utils/collections';
import { callOf, mayBeExecution } from '../calls';
import { summarizeLogs } from '../logs/own-events';

/** A contract, and what it makes of a payment. */
export interface CoinHolder {
  address: Address;
  /** Null for a payment by another contract, whose calldata only a trace would show. */
  originOf(input: Hex | null): Origin;
}

export function asTransfer(
  holder: CoinHolder,
  call: TracedCall,
  block: number,
  transaction: Hex,
): Transfer {
  const incoming = call.to === holder.address;
  const coin = {
    standard: 'native' as const,
    token: null,
    tokenId: null,
    amount: call.value,
    block,
    transaction,
  };
  if (!incoming) return { ...coin, incoming, party: call.to };
  return { ...coin, incoming, party: call.from, origin: holder.originOf(call.input) };
}

export interface Mined {
  tx: RpcTransaction;
  receipt: RpcReceipt;
}

/** These transactions of a block, each with its receipt. Null if one has none. */
export async function withReceipts(
  at: Snapshot,
  block: number,
  txs: RpcTransaction[],
): Promise<Mined[] | null> {
  const mined = await Promise.all(
    txs.map(async (tx) => ({ tx, receipt: await receiptAt(at, { transaction: tx.hash, block }) })),
  );
  return mined.every((entry): entry is Mined => isPresent(entry.receipt)) ? mined : null;
}

/** What the transaction's sender paid for gas. */
export const feeOf = ({ receipt }: Mined): bigint =>
  BigInt(receipt.gasUsed) * BigInt(receipt.effectiveGasPrice ?? 0) + BigInt(receipt.l1Fee ?? 0);

export const ownLogsIn = ({ logs }: RpcReceipt, { address }: CoinHolder): RpcReceipt['logs'] =>
  logs.filter((log) => toAddress(log.address) === address);

function inTransaction(holder: CoinHolder, { tx, receipt }: Mined, call: TracedCall): Transfer {
  const transfer = asTransfer(holder, call, Number(receipt.blockNumber), tx.hash);
  const isRelease = !transfer.incoming && summarizeLogs(ownLogsIn(receipt, holder)) === 'release';
  // An admin's contract may have executed this outflow. Its `call` is left to `lookUpCalls`, which
  // reads the executors.
  const isLookedUpLater = !transfer.incoming && mayBeExecution(tx, holder.address);
  if (!isLookedUpLater) transfer.call = callOf(tx);
  if (isRelease) transfer.ownLogs = 'release';
  return transfer;
}

/** A Safe or a smart account carries the recipient and the amount side by side in its calldata. */
export function asksWalletToPay(
  tx: RpcTransaction,
  wallet: Address,
  to: Address,
  amount: bigint,
): boolean {
  const namesWallet = toAddress(tx.to ?? '') === wallet || hasAddress(tx.input, wallet);
  return namesWallet && tx.input.includes(to.slice(2) + wordOf(amount));
}

/**
 * A payment between contracts that an index or the balances tell of. It is direct only if the
 * calldata asks for it.
 */
export function innerPayment(
  holder: CoinHolder,
  mined: Mined,
  from: Address,
  to: Address,
  value: bigint,
): Transfer {
  const transfer = inTransaction(holder, mined, { from, to, value, input: '0x' });
  if (!transfer.incoming) return transfer;
  const origin = holder.originOf(null);
  if (origin === 'direct' && asksWalletToPay(mined.tx, from, to, value)) {
    return { ...transfer, origin };
  }
  const tookPart = origin === 'deposit' || ownLogsIn(mined.receipt, holder).length > 0;
  return { ...transfer, origin: tookPart ? 'deposit' : 'doubtful' };
}

function outermostCallOf({ tx, receipt }: Mined): TracedCall {
  const to = toAddress(tx.to ?? receipt.contractAddress ?? tx.from);
  return { from: toAddress(tx.from), to, input: tx.input, value: BigInt(tx.value) };
}

/**
 * A trace shows all the payments into and out of the holder. Without one, only the transaction's
 * own is seen.
 */
export async function paymentsIn(
  at: Snapshot,
  holder: CoinHolder,
  mined: Mined,
): Promise<{ transfers: Transfer[]; isTraced: boolean }> {
  const { tx, receipt } = mined;
  if (Number(receipt.status) !== 1 || Number(receipt.blockNumber) > at.block) {
    return { transfers: [], isTraced: true };
  }
  const traced = await traceTransaction(at, tx.hash);
  const calls = traced ?? [outermostCallOf(mined)];
  const payments = calls.filter(({ from, to, value }) => {
    const incoming = to === holder.address;
    const outgoing = from === holder.address;
    return value > 0n && incoming !== outgoing;
  });
  return {
    transfers: payments.map((call) => inTransaction(holder, mined, call)),
    isTraced: traced !== null,
  };
}
