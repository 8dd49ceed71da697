// When a contract that is no payer pays a sender, only the transaction shows who had it pay, and what for.
import type { RpcReceipt, RpcTransaction, Snapshot } from '../../chain/chain';
import { executionsIn } from '../../chain/contracts/executions';
import { findTransaction, type Place, receiptAt } from '../../chain/transactions';
import { type Address, type Hex, hasAddress, toAddress } from '../../model/address';
import type { WalletPayment } from '../../model/history';
import { isAboutAsset, memosIn } from '../../model/refunds/memo';
import { DISTRIBUTOR_PAYOUTS } from '../../model/refunds/refund-list';
import type { PaymentQuery } from './payment-query';

/** What is known of why a payment was made. */
export interface Cause {
  /** Those who asked for it, or passed the request on. */
  actors: Address[];
  /** The calldata that they did it with. */
  inputs: Hex[];
}

export interface PayingTransaction extends Cause {
  tx: RpcTransaction;
  receipt: RpcReceipt;
  /** The actors that are Safes, timelocks or Governors. */
  executors: Address[];
}

/** Null if the endpoint lacks a part of it. */
export async function readPayingTransaction(
  at: Snapshot,
  place: Place,
  known?: RpcTransaction,
): Promise<PayingTransaction | null> {
  const [tx, receipt] = await Promise.all([known ?? findTransaction(at, place), receiptAt(at, place)]);
  if (!tx || !receipt) return null;
  const { executors, stored } = await executionsIn(at, receipt);
  const actors = [toAddress(tx.from), toAddress(tx.to ?? tx.from), ...executors];
  return { tx, receipt, executors, actors, inputs: [tx.input, ...stored] };
}

/** A payee may be one of the admin's signers, so any other payer comes first. */
export function payerAmong({ payers }: PaymentQuery, actors: Address[], payee: Address): Address | undefined {
  const found = actors.filter((actor) => payers.includes(actor));
  return found.find((payer) => payer !== payee) ?? found[0];
}

/** What a distributor pays, or another contract under a memo, is the refund of a lot that was settled there. */
export function refundsAnother(
  { asset, isOwnLot }: PaymentQuery,
  inputs: Hex[],
  { to, block }: Pick<WalletPayment, 'to' | 'block'>,
): boolean {
  const entries = inputs.flatMap(memosIn).filter(({ payee, lot }) => payee === to && !isOwnLot(lot, block));
  return inputs.some((input) => DISTRIBUTOR_PAYOUTS.includes(input.slice(0, 10))) || entries.some(isAboutAsset(asset));
}

/** Whether a transaction shows an account at all. */
export const names = (tx: RpcTransaction, account: Address): boolean =>
  [tx.from, tx.to].some((party) => party && toAddress(party) === account) || hasAddress(tx.input, account);
