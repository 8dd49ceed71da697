import type { Snapshot } from '../../chain/chain';
import { findCoinPayments, findTokenPayments, type PaymentQuery } from '../../history/wallet-payments';
import { assetKey } from '../../model/asset';
import { isPresent, unique } from '../../model/collections';
import type { WalletPayment } from '../../model/history';
import type { ContractFacts } from '../facts';
import type { Account } from '../rules/evidence';

/** Who may have paid whom, and since when. Undefined if no lot that could be paid, or that a ticket names, is still due. */
function queryFor(
  { adminAccounts, tickets = [] }: ContractFacts,
  { facts: { asset }, books }: Account,
): PaymentQuery | undefined {
  const due = books.lots.filter((lot) => lot.due > 0n);
  const [first] = due;
  if (!first || !due.some(({ left, transaction }) => left > 0n || tickets.includes(transaction))) return undefined;
  const sweeps = [...books.sweeps.values()].flat();
  // One NFT can be paid from a wallet only after it has left.
  const payers = unique([...(asset.standard === 'erc721' ? [] : adminAccounts), ...books.sweeps.keys()]);
  const payees = unique([
    ...[...books.byPayee].flatMap(([payee, lots]) => (lots.some((lot) => lot.due > 0n) ? [payee] : [])),
    ...sweeps.flatMap(({ memo }) => memo.map(({ payee }) => payee)),
  ]);
  return payers.length > 0 ? { asset, payers, payees, since: first.block } : undefined;
}

async function coinPayments(
  at: Snapshot,
  { coin }: ContractFacts,
  { facts }: Account,
  query: PaymentQuery,
): Promise<WalletPayment[] | null> {
  const journalled = coin?.forwarded ?? [];
  const explained = new Set(
    [...facts.transfers.filter(({ incoming }) => !incoming), ...journalled].map(({ block }) => block),
  );
  const found = await findCoinPayments(at, query, explained);
  const known = new Set(found?.map(({ transaction }) => transaction));
  return found && [...found, ...journalled.filter(({ transaction }) => !known.has(transaction))];
}

/** For each account, what admins and those who got a sweep have paid its senders; null where that cannot all be found. */
export async function readWalletPayments(
  at: Snapshot,
  contract: ContractFacts,
  accounts: Account[],
): Promise<(WalletPayment[] | null)[]> {
  const queries = accounts.map((account) => queryFor(contract, account));
  const tokens = findTokenPayments(
    at,
    queries.filter(isPresent).filter(({ asset }) => asset.token),
  );
  const found = accounts.map(async (account, index) => {
    const query = queries[index];
    if (!query) return [];
    if (!query.asset.token) return coinPayments(at, contract, account, query);
    const payments = await tokens;
    return payments && (payments.get(assetKey(query.asset)) ?? []);
  });
  return (await Promise.all([Promise.all(found), tokens]))[0];
}
