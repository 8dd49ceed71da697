import type { Snapshot } from '../../chain/chain';
import { coinSpent } from '../../chain/traces';
import { findTransaction, receiptAt } from '../../chain/transactions';
import { type Address, toAddress } from '../../model/address';
import type { Transfer, WalletPayment } from '../../model/history';
import { groupBy, isPresent, uniqueBy, zip } from '../../model/utils/collections';
import { coinGains } from '../coin/coin-gains';
import { withIndex } from '../sources/indexes/find-index';
import type { Listed } from '../sources/indexes/history-index';
import { listReceived } from './listed-payments';
import { earliest, isNearDue, type PaymentQuery, payeesOf, refundsAnother } from './payment-query';
import { findPaymentBlocks, findUnlistedBlocks } from './payment-search';

const MAX_PAYERS = 20;

interface Task {
  holder: Address;
  query: PaymentQuery;
  since: number;
  /** The holder's own payments. */
  transfers: Transfer[];
  /** They were not traced, so they may lack a payment to anyone. */
  isSearched: boolean;
  /** Blocks whose payments are known already. */
  explained: Set<number>;
  /** Told of a block in which the holder paid someone, though its history does not say so. */
  onMissed(block: number): void;
}

async function fromTraces(at: Snapshot, { holder, query, since }: Task): Promise<WalletPayment[] | null> {
  const { payers, payees } = query;
  const lists = await Promise.all(payers.map((payer) => coinSpent(at, payer, since, [...payees.keys()])));
  if (!lists.every(isPresent)) return null;
  // A transaction in which several payers spent is in each one's list, whole.
  const transactions = zip(payers, lists).flatMap(([payer, moves]) =>
    [...groupBy(moves, ({ transaction }) => transaction)].map(([hash, own]) => ({ payer, hash, own })),
  );
  return uniqueBy(transactions, ({ hash }) => hash).flatMap(({ payer, own }) =>
    own.flatMap(({ from, to, value: amount, block, transaction }) =>
      payers.includes(from) || (from !== holder && isNearDue(query, to, amount))
        ? [{ from: payers.includes(from) ? from : payer, to, amount, block, transaction }]
        : [],
    ),
  );
}

/** A payee who gained no more than a payer lost, in a block in which the holder paid no one, may have been paid by it. */
async function paymentsInBlocks(at: Snapshot, task: Task, blocks: number[]): Promise<WalletPayment[] | null> {
  const { holder, query, explained } = task;
  const [{ payers }, payees] = [query, [...query.payees.keys()]];
  const checks = blocks
    .filter((block) => !explained.has(block))
    .map(async (block) => {
      const gains = await coinGains(at, [holder, ...payers, ...payees], block);
      if (!gains) return null;
      if (gains(holder) < 0n) task.onMissed(block);
      return payees.flatMap((to) => {
        const from = payers.find((payer) => gains(to) > 0n && gains(to) <= -gains(payer));
        return from ? [{ from, to, amount: gains(to), block, transaction: null }] : [];
      });
    });
  const found = await Promise.all(checks);
  return found.every(isPresent) ? found.flat() : null;
}

/** A payment by a contract leaves no mark in the receipt. It only holds a refund back, so the index's word will do. */
async function confirmed(
  at: Snapshot,
  { holder, query, transfers, onMissed }: Task,
  row: Listed,
): Promise<(WalletPayment & { isTopLevel: boolean })[] | null> {
  const { from, to, block, transaction } = row;
  if (from === holder && !transfers.some((it) => !it.incoming && it.block === block)) onMissed(block);
  if (from === holder) return [];
  const [tx, receipt] = await Promise.all([findTransaction(at, row), receiptAt(at, row)]);
  if (!tx || !receipt) return null;
  const isTopLevel = tx.to !== null && toAddress(tx.to) === to;
  const parties = isTopLevel ? [toAddress(tx.from)] : [from, toAddress(tx.from), toAddress(tx.to ?? tx.from)];
  const payer = parties.find((party) => query.payers.includes(party));
  const isByOtherContract = !isTopLevel && !query.payers.includes(from);
  if (isByOtherContract && refundsAnother(tx.input, to)) return [];
  const [amount, index] = [isTopLevel ? BigInt(tx.value) : row.amount, Number(tx.transactionIndex)];
  const mayBeAnother = isByOtherContract && BigInt(tx.value) === 0n;
  return payer && Number(receipt.status) === 1
    ? [{ from: payer, to, amount, block, index, transaction, isTopLevel, mayBeAnother }]
    : [];
}

async function withoutTraces(at: Snapshot, task: Task): Promise<WalletPayment[] | null> {
  const { holder, query, since, transfers, isSearched } = task;
  const search = { payers: query.payers, payees: payeesOf([query]), since, transfers };
  const received = await withIndex(at, (index) => listReceived(at, index, holder, search.payees, since));
  if (!received) {
    const blocks = await findPaymentBlocks(at, { ...search, anyPayee: isSearched });
    return blocks && paymentsInBlocks(at, task, blocks);
  }
  const paid = search.payees.filter(({ account }) => query.isPaid(account));
  const [listed, { blocks, unverified }] = await Promise.all([
    Promise.all(received.rows.map((row) => confirmed(at, task, row))),
    findUnlistedBlocks(at, search, { ...received, paid }),
  ]);
  if (!listed.every(isPresent) || unverified.length > 0) return null;
  const explained = new Set([...task.explained, ...listed.flat().map(({ block }) => block)]);
  const searched = await paymentsInBlocks(at, { ...task, explained }, blocks);
  // An explorer may list a transaction's own payment among its internal ones too.
  return searched && [...uniqueBy(listed.flat(), (it) => (it.isTopLevel ? it.transaction : it)), ...searched];
}

/** What the payers have paid the payees in the native coin; null if it cannot all be found. */
export async function findCoinPayments(at: Snapshot, asked: Omit<Task, 'since'>): Promise<WalletPayment[] | null> {
  if (asked.query.payers.length > MAX_PAYERS) return null;
  const task = { ...asked, since: earliest(asked.query.payees.values(), at.block) };
  return (await fromTraces(at, task)) ?? withoutTraces(at, task);
}
