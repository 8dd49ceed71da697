// A distributor pays each entry once, but it cannot know that an admin has paid the same refund from a wallet.
import { authorityOf } from '../../authority/resolve-authority';
import { asAddress, selectorOf } from '../../chain/abi';
import type { Snapshot } from '../../chain/chain';
import { readData } from '../../chain/read';
import { nullIfRefused } from '../../chain/rpc/rpc-error';
import { getBlockTransactions } from '../../chain/transactions';
import { findCoinPayments } from '../../history/payments/coin-payments';
import { names, readPayingTransaction, refundsAnother } from '../../history/payments/paying-transaction';
import type { PaymentQuery } from '../../history/payments/payment-query';
import { readTokenPayments } from '../../history/payments/token-payments';
import { startReading } from '../../history/reading';
import { type Address, checksum, type Hex, toAddress } from '../../model/address';
import { type Asset, assetKey, describeAmount } from '../../model/asset';
import { accountsOf } from '../../model/authority';
import { emptyHistory, type WalletPayment } from '../../model/history';
import type { PaidLot } from '../../model/plan';
import { groupBy, unique } from '../../model/utils/collections';

interface Refund {
  asset: Asset;
  recipient: Address;
  amount: bigint;
  lots?: PaidLot[] | undefined;
}

export interface HandPayments {
  distributor: Address;
  /** The first block in which a payment counts. Null if that is not known. */
  since: number | null;
  /** Payers besides the distributor's admin and those behind it. */
  others: Address[];
  /** The contract that funded it. */
  contract?: Address;
  isOwn?(transaction: Hex): boolean;
}

export const UNCHECKED = 'The endpoint does not show whether an admin has paid any of these refunds by hand meanwhile.';

async function paymentsOf(at: Snapshot, holder: Address, query: PaymentQuery): Promise<WalletPayment[] | null> {
  if (!query.asset.token) {
    const nothingKnown = { transfers: [], isSearched: false, known: [], onMissed() {} };
    return findCoinPayments(at, { holder, query, ...nothingKnown });
  }
  const reading = startReading(emptyHistory(holder, 0));
  const unverified = await readTokenPayments(at, reading, [query]);
  return unverified && (reading.history.walletPayments.get(assetKey(query.asset))?.payments ?? []);
}

/** Where only balances show a payment, it was made by the one transaction of its block that names the payee. */
async function transactionOf(at: Snapshot, { transaction, block, to }: WalletPayment): Promise<Hex | undefined> {
  if (transaction) return transaction;
  const naming = (await getBlockTransactions(at, block).catch(nullIfRefused))?.filter((tx) => names(tx, to));
  return naming?.length === 1 ? naming[0]?.hash : undefined;
}

/** The contract also pays users who ask, and refunds later mistakes under a memo. */
async function mayBeHandRefund(at: Snapshot, query: PaymentQuery, payment: WalletPayment): Promise<boolean> {
  const { from: contract, to, amount } = payment;
  if (!query.dues.get(to)?.includes(amount)) return false;
  const transaction = await transactionOf(at, payment);
  const paying = transaction && (await readPayingTransaction(at, { ...payment, transaction }));
  if (!paying) return true;
  const { tx, actors, executors, inputs } = paying;
  const byAdmin = executors.length > 0 || actors.some((it) => it !== contract && query.payers.includes(it));
  return (byAdmin || toAddress(tx.from) !== to) && !refundsAnother(query, inputs, payment);
}

/** For each refund that an admin seems to have paid, a sentence that says so. `complete` is false if some may be missing. */
export async function findPaidByHand<R extends Refund>(
  at: Snapshot,
  { distributor, since, others, contract, isOwn }: HandPayments,
  refunds: R[],
): Promise<{ paid: Map<R, string>; complete: boolean }> {
  const found = { paid: new Map<R, string>(), complete: since !== null || refunds.length === 0 };
  if (since === null || refunds.length === 0) return found;
  const owner = asAddress((await readData(at, [{ to: distributor, data: selectorOf('owner()') }]))[0]);
  const payers = unique([
    ...(owner ? accountsOf(await authorityOf(at, owner)) : []),
    ...others,
    ...(contract ? [contract] : []),
  ]);
  for (const own of groupBy(refunds, ({ asset }) => assetKey(asset)).values()) {
    const { asset } = own[0] as R;
    // A redirected refund may have been paid to its sender.
    const parties = own.flatMap((refund) =>
      unique([refund.recipient, ...(refund.lots ?? []).flatMap(({ sender }) => sender ?? [])]).map((payee) => ({
        payee,
        refund,
      })),
    );
    const byPayee = groupBy(parties, ({ payee }) => payee);
    const duesOf = ({ amount, lots = [] }: R): bigint[] => [amount, ...lots.flatMap((lot) => lot.amount ?? [])];
    const query: PaymentQuery = {
      asset,
      payers,
      payees: new Map([...byPayee.keys()].map((payee) => [payee, since])),
      dues: new Map([...byPayee].map(([payee, due]) => [payee, due.flatMap(({ refund }) => duesOf(refund))])),
      unreachable: new Set(),
      isPaid: () => false,
      isOwnLot: () => false,
    };
    const payments = await paymentsOf(at, distributor, query);
    if (!payments) found.complete = false;
    for (const payment of payments ?? []) {
      const { from, to, amount, transaction, block } = payment;
      if (!payers.includes(from) || from === to || (transaction && isOwn?.(transaction))) continue;
      if (from === contract && !(await mayBeHandRefund(at, query, payment))) continue;
      const why = `${checksum(from)} has since paid ${describeAmount(amount, asset)} to ${checksum(to)}, in ${transaction ?? `block ${block}`}.`;
      for (const { refund } of byPayee.get(to) ?? []) found.paid.set(refund, why);
    }
  }
  return found;
}
