import type { Snapshot } from '../../chain/chain';
import { toAddress } from '../../model/address';
import type { WalletPayment } from '../../model/history';
import { isPresent, uniqueBy } from '../../model/utils/collections';
import { withIndex } from '../sources/indexes/find-index';
import type { Listed } from '../sources/indexes/history-index';
import { paymentsInBlocks } from './coin-in-blocks';
import { fromTraces } from './coin-in-traces';
import { listReceived } from './listed-payments';
import { payerAmong, readPayingTransaction, refundsAnother } from './paying-transaction';
import { type CoinTask, earliest, payeesOf } from './payment-query';
import { findPaymentBlocks, findUnlistedBlocks } from './payment-search';

const MAX_PAYERS = 20;

/** A payment by a contract leaves no mark in the receipt. It only holds a refund back, so the index's word will do. */
async function confirmed(
  at: Snapshot,
  { holder, query, transfers, onMissed }: CoinTask,
  row: Listed,
): Promise<(WalletPayment & { isTopLevel: boolean })[] | null> {
  const { from, to, block, transaction } = row;
  if (from === holder && !transfers.some((it) => !it.incoming && it.block === block)) onMissed(block);
  if (from === holder) return [];
  const paying = await readPayingTransaction(at, row);
  if (!paying) return null;
  const { tx, receipt, actors, inputs } = paying;
  const isTopLevel = tx.to !== null && toAddress(tx.to) === to;
  const payer = payerAmong(query, isTopLevel ? [toAddress(tx.from)] : [from, ...actors], to);
  const isByOtherContract = !isTopLevel && !query.payers.includes(from);
  if (isByOtherContract && refundsAnother(query, inputs, row)) return [];
  const [amount, index] = [isTopLevel ? BigInt(tx.value) : row.amount, Number(tx.transactionIndex)];
  const mayBeAnother = isByOtherContract && BigInt(tx.value) === 0n;
  return payer && Number(receipt.status) === 1
    ? [{ from: payer, to, amount, block, index, transaction, isTopLevel, mayBeAnother }]
    : [];
}

function withKnown(found: WalletPayment[], known: WalletPayment[]): WalletPayment[] {
  const transactions = new Set(found.map(({ transaction }) => transaction));
  return [...found, ...known.filter(({ transaction }) => !transactions.has(transaction))];
}

async function withSearched(at: Snapshot, task: CoinTask, blocks: number[]): Promise<WalletPayment[] | null> {
  const searched = await paymentsInBlocks(at, task, blocks);
  return searched && [...task.known, ...searched];
}

async function withoutTraces(at: Snapshot, task: CoinTask): Promise<WalletPayment[] | null> {
  const { holder, query, since, transfers, isSearched } = task;
  const search = { payers: query.payers, payees: payeesOf([query]), since, transfers };
  const received = await withIndex(at, (index) => listReceived(at, index, holder, search.payees, since));
  if (!received) {
    const blocks = await findPaymentBlocks(at, { ...search, anyPayee: isSearched });
    return blocks && withSearched(at, task, blocks);
  }
  const paid = search.payees.filter(({ account }) => query.isPaid(account));
  const [listed, { blocks, unverified }] = await Promise.all([
    Promise.all(received.rows.map((row) => confirmed(at, task, row))),
    findUnlistedBlocks(at, search, { ...received, paid }),
  ]);
  if (!listed.every(isPresent) || unverified.length > 0) return null;
  // An explorer may list a transaction's own payment among its internal ones too.
  const found = uniqueBy(listed.flat(), (it) => (it.isTopLevel ? it.transaction : it));
  return withSearched(at, { ...task, known: withKnown(found, task.known) }, blocks);
}

/** What the payers have paid the payees in the native coin; null if it cannot all be found. */
export async function findCoinPayments(at: Snapshot, asked: Omit<CoinTask, 'since'>): Promise<WalletPayment[] | null> {
  if (asked.query.payers.length > MAX_PAYERS) return null;
  const task = { ...asked, since: earliest(asked.query.payees.values(), at.block) };
  const traced = await fromTraces(at, task);
  return traced ? withKnown(traced, task.known) : withoutTraces(at, task);
}
