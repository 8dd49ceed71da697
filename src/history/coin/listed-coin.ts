import type { Snapshot } from '../../chain/chain';
import { findReceipt, findTransaction } from '../../chain/transactions';
import type { Transfer } from '../../model/history';
import { groupBy, isPresent } from '../../model/utils/collections';
import { withIndex } from '../sources/indexes/find-index';
import { type ListedTransfer, PAGE_ROWS } from '../sources/indexes/history-index';
import { type CoinHolder, innerPayment, paymentsIn } from './transaction-payments';

/** The most listed transactions that are confirmed. Each takes two calls. */
export const MAX_LISTED = 1000;

/** The payments of one listed transaction. Null if the endpoint lacks it or its receipt. */
async function confirm(
  at: Snapshot,
  holder: CoinHolder,
  rows: ListedTransfer[],
): Promise<Transfer[] | null> {
  const [place] = rows as [ListedTransfer];
  const receipt = await findReceipt(at, place, true);
  if (receipt === 'absent') return [];
  if (!receipt) return null;
  const tx = await findTransaction(at, { ...place, block: Number(receipt.blockNumber) });
  if (!tx) return null;
  const mined = { tx, receipt };
  const { transfers, isTraced } = await paymentsIn(at, holder, mined);
  if (isTraced) return transfers;
  // Without a trace, what contracts paid is taken on the index's word.
  const internalRows = rows.filter(({ isInternal, from, to }) => isInternal && from !== to);
  const innerPayments = internalRows.map(({ from, to, amount }) =>
    innerPayment(holder, mined, from, to, amount),
  );
  return [...transfers, ...innerPayments];
}

/**
 * The payments that an index lists, as far as their transactions bear them out. Undefined without
 * an index. A token's list of transactions is every call ever made to it, so a list may be cut
 * short; the balance then shows it.
 */
export function listCoin(
  at: Snapshot,
  holder: CoinHolder,
  from: number,
): Promise<Transfer[] | 'too-many' | undefined> {
  return withIndex(at, async (index) => {
    const span = { from, to: at.block, mostRows: 2 * PAGE_ROWS };
    const { rows } = await index.payments(holder.address, span);
    const byTransaction = [...groupBy(rows, ({ transaction }) => transaction).values()];
    if (byTransaction.length > MAX_LISTED) return 'too-many';
    const confirmed = await Promise.all(
      byTransaction.map((transactionRows) => confirm(at, holder, transactionRows)),
    );
    return confirmed.filter(isPresent).flat();
  });
}
