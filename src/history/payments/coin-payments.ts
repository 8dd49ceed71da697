import type { Snapshot } from '../../chain/chain';
import { hasStateAt } from '../../chain/old-state';
import { coinSpent } from '../../chain/traces';
import { findTransaction, receiptAt } from '../../chain/transactions';
import { type Address, toAddress } from '../../model/address';
import type { Transfer, WalletPayment } from '../../model/history';
import { isPresent, uniqueBy } from '../../model/utils/collections';
import { coinGains } from '../coin/coin-gains';
import { withIndex } from '../sources/indexes/find-index';
import type { Listed } from '../sources/indexes/history-index';
import { listReceived } from './listed-payments';
import { sweepBlocks } from './payment-logs';
import { earliest, type Payee, type PaymentQuery, payeesOf } from './payment-query';
import { findPaymentBlocks } from './payment-search';

const MAX_PAYERS = 20;

interface Task {
  holder: Address;
  query: PaymentQuery;
  since: number;
  /** The holder's own payments. */
  transfers: Transfer[];
  /** Blocks whose payments are known already. */
  explained: Set<number>;
  /** Told of a block in which the holder paid a payee, though its history does not say so. */
  onMissed(block: number): void;
}

async function fromTraces(at: Snapshot, { holder, query, since }: Task): Promise<WalletPayment[] | null> {
  const found = await Promise.all(
    query.payers.map(async (payer) =>
      (await coinSpent(at, payer, since, [...query.payees.keys()]))
        ?.filter(({ from, to, value }) => from === payer || (from !== holder && query.dues.get(to)?.includes(value)))
        .map(({ to, value, block, transaction }) => ({ from: payer, to, amount: value, block, transaction })),
    ),
  );
  return found.every(isPresent) ? found.flat() : null;
}

/** A payee who gained no more than a payer lost, in a block in which the holder paid no one, may have been paid by it. */
async function fromState(at: Snapshot, task: Task, payees: Payee[]): Promise<WalletPayment[] | null> {
  const { holder, query, since, transfers, explained } = task;
  if (payees.length === 0) return [];
  if (!(await hasStateAt(at, since - 1))) return null;
  const { payers } = query;
  const blocks = await findPaymentBlocks(at, { payers, payees, since, sweeps: sweepBlocks(transfers, payers) });
  const accounts = payees.map(({ account }) => account);
  const checks = blocks
    ?.filter((block) => !explained.has(block))
    .map(async (block) => {
      const gains = await coinGains(at, [holder, ...payers, ...accounts], block);
      if (!gains) return null;
      if (gains(holder) < 0n && accounts.some((to) => gains(to) > 0n)) task.onMissed(block);
      return accounts.flatMap((to) => {
        const from = payers.find((payer) => gains(to) > 0n && gains(to) <= -gains(payer));
        return from ? [{ from, to, amount: gains(to), block, transaction: null }] : [];
      });
    });
  const found = checks && (await Promise.all(checks));
  return found?.every(isPresent) ? found.flat() : null;
}

/** A payment by a contract leaves no mark in the receipt. It only holds a refund back, so the index's word will do. */
async function confirmed(
  at: Snapshot,
  { holder, query, transfers, onMissed }: Task,
  row: Listed,
): Promise<WalletPayment[] | null> {
  const { from, to, block, transaction } = row;
  if (from === holder && !transfers.some((it) => !it.incoming && it.block === block)) onMissed(block);
  if (from === holder) return [];
  const [tx, receipt] = await Promise.all([findTransaction(at, row), receiptAt(at, row)]);
  if (!tx || !receipt) return null;
  const isTopLevel = tx.to !== null && toAddress(tx.to) === to;
  const parties = isTopLevel ? [toAddress(tx.from)] : [from, toAddress(tx.from), toAddress(tx.to ?? tx.from)];
  const payer = parties.find((party) => query.payers.includes(party));
  const [amount, index] = [isTopLevel ? BigInt(tx.value) : row.amount, Number(tx.transactionIndex)];
  return payer && Number(receipt.status) === 1 ? [{ from: payer, to, amount, block, index, transaction }] : [];
}

async function withoutTraces(at: Snapshot, task: Task): Promise<WalletPayment[] | null> {
  const payees = payeesOf([task.query]);
  const received = await withIndex(at, (index) => listReceived(at, index, task.holder, payees, task.since));
  if (!received) return fromState(at, task, payees);
  const listed = await Promise.all(received.rows.map((row) => confirmed(at, task, row)));
  if (!listed.every(isPresent)) return null;
  const explained = new Set([...task.explained, ...listed.flat().map(({ block }) => block)]);
  const searched = await fromState(at, { ...task, explained }, received.unexplained);
  return searched && [...listed.flat(), ...searched];
}

/** What the payers have paid the payees in the native coin; null if it cannot all be found. */
export async function findCoinPayments(at: Snapshot, asked: Omit<Task, 'since'>): Promise<WalletPayment[] | null> {
  if (asked.query.payers.length > MAX_PAYERS) return null;
  const task = { ...asked, since: earliest(asked.query.payees.values(), at.block) };
  const found = (await fromTraces(at, task)) ?? (await withoutTraces(at, task));
  return found && uniqueBy(found, ({ transaction, block, to, amount }) => `${transaction} ${block} ${to} ${amount}`);
}
