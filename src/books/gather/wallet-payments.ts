import type { Snapshot } from '../../chain/chain';
import { contractsAmong } from '../../chain/contracts-among';
import { findTransaction } from '../../chain/transactions';
import { findCoinPayments } from '../../history/payments/coin-payments';
import { refundsAnother } from '../../history/payments/paying-transaction';
import type { PaymentQuery } from '../../history/payments/payment-query';
import { readTokenPayments } from '../../history/payments/token-payments';
import { noteMissed, type Reading } from '../../history/reading';
import type { Address, Hex } from '../../model/address';
import { assetKey } from '../../model/asset';
import { paymentKey, type WalletPayment } from '../../model/history';
import { TRANSACTION_DIGITS } from '../../model/refunds/memo';
import { isPresent, remember, sum, unique } from '../../model/utils/collections';
import type { AssetFacts, ContractFacts } from '../facts';
import type { OpenLot } from '../lots/books';
import { unreachable } from '../lots/senders';
import type { AssetBooks } from '../rules/evidence';

/** Who may have paid whom, and since when. Undefined if no lot that could be paid, or that a ticket names, is still due. */
function queryFor(
  contract: ContractFacts,
  { facts: { asset, blind, mayLackOutflows, transfers }, books }: AssetBooks,
): PaymentQuery | undefined {
  const { adminAccounts, tickets = [] } = contract;
  const due = books.lots.filter((lot) => lot.due > 0n);
  if (blind || !due.some(({ left, transaction }) => left > 0n || tickets.includes(transaction))) return undefined;
  // One NFT can be paid from a wallet only after it has left.
  const payers = unique([
    ...(asset.standard === 'erc721' && !mayLackOutflows ? [] : adminAccounts),
    ...books.sweeps.keys(),
  ]);
  const payees = new Map<Address, number>();
  for (const [payee, [first, ...later]] of books.byPayee)
    if (first && [first, ...later].some((lot) => lot.due > 0n)) payees.set(payee, first.block);
  for (const { memo } of [...books.sweeps.values()].flat())
    for (const { payee } of memo) remember(payees, payee, () => due[0]?.block ?? 0);
  // An exchange, a pool or a treasury is paid far too often for all of that to be read.
  const isUnread = (payee: Address, lots: OpenLot[]): boolean =>
    (payers.includes(payee) && contract.senders.get(payee)?.kind !== 'key') ||
    (lots.some(({ sender }) => sender === payee) && unreachable(payee, contract) !== null);
  const dues = new Map(
    [...books.byPayee].flatMap(([payee, lots]): [Address, bigint[]][] => {
      const amounts = lots.map((lot) => lot.due).filter((amount) => amount > 0n);
      return amounts.length === 0 || isUnread(payee, lots) ? [] : [[payee, [...amounts, sum(amounts)]]];
    }),
  );
  // Even with no admin known, whoever has paid a token exactly what was due may turn out to be one.
  const mayBeAnyone = asset.token !== null && asset.standard !== 'erc721' && dues.size > 0;
  const named = new Set(due.flatMap(({ transaction, sender }) => (tickets.includes(transaction) ? [sender] : [])));
  const isPaid = (payee: Address): boolean => named.has(payee) || contract.isPaid?.(payee) === true;
  const overridden = new Set(contract.overrides?.values());
  const held = due.flatMap(({ sender }) => (unreachable(sender, contract) && !overridden.has(sender) ? [sender] : []));
  const outflows = new Set(transfers.flatMap(({ incoming, block }) => (incoming ? [] : [block])));
  const isOwnLot = (lot: string, block: number): boolean =>
    outflows.has(block) && books.byTransaction.has(lot.slice(0, TRANSACTION_DIGITS));
  const query = { asset, payers, payees, dues, isPaid, isOwnLot, unreachable: new Set(held) };
  return payers.length > 0 || mayBeAnyone || mayLackOutflows ? query : undefined;
}

function coinPayments(
  at: Snapshot,
  reading: Reading,
  { coin }: ContractFacts,
  { facts }: AssetBooks,
  query: PaymentQuery,
): Promise<WalletPayment[] | null> {
  const { transfers, mayLackOutflows, maybeRefunded } = facts;
  // A history of named payments leaves out what went to others, and holds every lot before that instead.
  const hasUnheldBefore = (block: number): boolean =>
    transfers.some((it) => it.incoming && it.block <= block && !maybeRefunded?.has(it.transaction));
  function onMissed(block: number): void {
    if (mayLackOutflows && (!maybeRefunded?.size || hasUnheldBefore(block))) noteMissed(reading, block);
  }
  return findCoinPayments(at, {
    holder: reading.history.holder,
    query,
    transfers,
    isSearched: mayLackOutflows === true,
    known: coin?.forwarded ?? [],
    onMissed,
  });
}

/** A refund from another contract may pass through the same wallet. The journal knows that, or else its memo hints at it. */
async function withoutOtherRefunds(
  at: Snapshot,
  { otherRefunds }: ContractFacts,
  { facts, books }: AssetBooks,
  query: PaymentQuery,
  all: WalletPayment[],
): Promise<WalletPayment[]> {
  const payments = all.filter((payment) => !otherRefunds?.has(paymentKey(payment)));
  if (payments.length === 0) return payments;
  const own = new Set(facts.transfers.map(({ transaction }) => transaction));
  const open = payments.filter(
    ({ to, transaction }) =>
      transaction && !own.has(transaction) && books.byPayee.get(to)?.some(({ left }) => left > 0n),
  );
  // Only a contract takes and forwards in one transaction.
  const wallets = await contractsAmong(at, unique(open.map(({ from }) => from)));
  const toRead = new Set(open.filter(({ from }) => wallets.includes(from)));
  const checked = payments.map(async (payment) => {
    if (!toRead.has(payment)) return payment;
    const tx = await findTransaction(at, { ...payment, transaction: payment.transaction as Hex });
    return tx && refundsAnother(query, [tx.input], payment) ? { ...payment, mayBeAnother: true } : payment;
  });
  return Promise.all(checked);
}

type Paid = Pick<AssetFacts, 'walletPayments' | 'unverified'>;

/** For each account, what admins and those who got a sweep have paid its senders. */
export async function readWalletPayments(
  at: Snapshot,
  reading: Reading,
  contract: ContractFacts,
  accounts: AssetBooks[],
): Promise<Paid[]> {
  const { history } = reading;
  const queries = accounts.map((account) => queryFor(contract, account));
  const tokens = readTokenPayments(
    at,
    reading,
    queries.filter(isPresent).filter(({ asset }) => asset.token),
  );
  const found = accounts.map(async (account, index): Promise<Paid> => {
    const query = queries[index];
    if (!query) return { walletPayments: [] };
    const ours = (payments: WalletPayment[] | null) =>
      payments && withoutOtherRefunds(at, contract, account, query, payments);
    if (!query.asset.token)
      return { walletPayments: await ours(await coinPayments(at, reading, contract, account, query)) };
    const unverified = await tokens;
    if (!unverified) return { walletPayments: null };
    const known = history.walletPayments.get(assetKey(query.asset))?.payments ?? [];
    const payees = unverified.flatMap((payee) => (payee.query === query ? [payee.account] : []));
    return {
      walletPayments: await ours(known.filter(({ from }) => query.payers.includes(from))),
      unverified: new Set(
        payees.flatMap((payee) => account.books.byPayee.get(payee) ?? []).map(({ sender }) => sender),
      ),
    };
  });
  return (await Promise.all([Promise.all(found), tokens]))[0];
}
