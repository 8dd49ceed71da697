import type { RpcLog, Snapshot } from '../../chain/chain';
import { findTransaction } from '../../chain/transactions';
import { type Address, toAddress, ZERO } from '../../model/address';
import { assetKey } from '../../model/asset';
import { StuckFundsError } from '../../model/errors';
import type { PaymentsRead, WalletPayment } from '../../model/history';
import { groupBy } from '../../model/utils/collections';
import { noteMissed, type Reading } from '../reading';
import { decodeMovement } from '../transfer-events';
import { payerAmong, readPayingTransaction, refundsAnother } from './paying-transaction';
import { findPaymentLogs } from './payment-logs';
import { earliest, isNearDue, type Payee, type PaymentQuery } from './payment-query';

const MAX_PAYERS = 1000;

/**
 * The payment as a payer's, if one made it: from their wallet, or through another contract in a transaction of theirs.
 * Anyone else's is kept too if it is exactly what is due, since they may turn out to be an admin.
 */
async function byPayer(
  at: Snapshot,
  holder: Address,
  query: PaymentQuery,
  payment: WalletPayment,
): Promise<WalletPayment[]> {
  const { asset, payers, payees, dues } = query;
  const { from, to, amount, transaction } = payment;
  if (!payees.has(to) || from === holder) return [];
  if (payers.includes(from)) return [payment];
  // A token's admin may mint a mistake in that very token back to its sender. Other mints are how people get tokens.
  if (!transaction || !isNearDue(query, to, amount) || (from === ZERO && asset.token !== holder)) return [];
  const place = { ...payment, transaction };
  const unread = (): StuckFundsError =>
    new StuckFundsError('a payment to a sender could not be read', {
      why: `The endpoint does not know ${transaction}`,
    });
  const tx = await findTransaction(at, place);
  if (!tx) throw unread();
  const unclaimed = dues.get(to)?.includes(amount) ? [payment] : [];
  // Most are a stranger's plain transfer, whose receipt would add nothing.
  if (toAddress(tx.to ?? ZERO) === asset.token && toAddress(tx.from) === from)
    return refundsAnother(query, [tx.input], payment) ? [] : unclaimed;
  const paying = await readPayingTransaction(at, place, tx);
  if (!paying) throw unread();
  if (refundsAnother(query, paying.inputs, payment)) return [];
  const payer = payerAmong(query, paying.actors, to);
  if (!payer) return unclaimed;
  // A batch sender pays with what it takes from the payer. Another contract of the payer's pays with its own funds.
  const moves = paying.receipt.logs.map(decodeMovement);
  const isFunded = from === ZERO || moves.some((move) => move?.token === asset.token && payers.includes(move.from));
  return [{ ...payment, from: payer, ...(!isFunded && { mayBeAnother: true }) }];
}

/** The first block of which the history does not yet have all the payments that a query asks for. */
function firstUnread(at: Snapshot, { payers, payees }: PaymentQuery, read: PaymentsRead | undefined): number {
  if (!read || payers.some((payer) => !read.payers.includes(payer))) return earliest(payees.values(), at.block);
  const known = new Map(read.payees);
  return earliest(
    [...payees].flatMap(([payee, since]) => ((known.get(payee) ?? since + 1) <= since ? [] : [since])),
    read.cursor + 1,
  );
}

function paymentsIn(log: RpcLog): [string, WalletPayment][] {
  const move = decodeMovement(log);
  if (!move || move.items === 'oversized') return [];
  const { from, to, block, transaction, index } = move;
  // Anyone can make a token log a transfer of nothing in another's name.
  return move.items.flatMap(({ tokenId, amount }) =>
    amount > 0n
      ? [[assetKey({ ...move, tokenId }), { from, to, amount, block, index, transaction }] as [string, WalletPayment]]
      : [],
  );
}

/** A payment by the holder that its own history lacks shows where an index, or a search of balances, has failed. */
function compareWithHistory(reading: Reading, payments: WalletPayment[]): void {
  const { holder, indexedTo, transfers } = reading.history;
  if (indexedTo === null) return;
  const known = new Set(transfers.map(({ transaction }): string | null => transaction));
  for (const { from, to, transaction, block } of payments)
    if (from === holder && to !== holder && !known.has(transaction)) noteMissed(reading, block);
}

/**
 * Brings the history's wallet payments up to date for these tokens, which share their queries. Returns the payees
 * who may have got one that was not found, or null if that goes for all of them.
 */
export async function readTokenPayments(
  at: Snapshot,
  reading: Reading,
  queries: PaymentQuery[],
): Promise<Payee[] | null> {
  const { history, focusFrom } = reading;
  const { holder, walletPayments } = history;
  if (queries.some(({ payers }) => payers.length > MAX_PAYERS)) return null;
  const starts = queries.map((query) => firstUnread(at, query, walletPayments.get(assetKey(query.asset))));
  const since = earliest(starts, at.block + 1);
  if (since > at.block) return [];
  const { logs, reached, unchecked, unverified } = await findPaymentLogs(
    at,
    history,
    queries,
    since,
    focusFrom !== undefined,
  );
  if (reached < since) return null;

  const payments = logs.filter(({ blockNumber }) => Number(blockNumber) <= reached).flatMap(paymentsIn);
  compareWithHistory(
    reading,
    payments.map(([, payment]) => payment),
  );
  const found = groupBy(payments, ([key]) => key);
  const open = groupBy([...unchecked, ...unverified], ({ query }) => query);
  const updates = queries.map(async (query) => {
    const key = assetKey(query.asset);
    const earlier = walletPayments.get(key)?.payments.filter(({ block }) => block < since) ?? [];
    const later = await Promise.all((found.get(key) ?? []).map(([, payment]) => byPayer(at, holder, query, payment)));
    // A payee who is left out here is read again by the next scan.
    const left = new Set(open.get(query)?.map(({ account }) => account));
    const payees = [...query.payees].filter(([payee]) => !left.has(payee));
    walletPayments.set(key, { payers: query.payers, payees, cursor: reached, payments: [...earlier, ...later.flat()] });
  });
  await Promise.all(updates);
  return reached >= at.block ? unverified : null;
}
