import type { Snapshot } from '../../chain/chain';
import { findCoinPayments, type PaymentQuery, readTokenPayments } from '../../history/wallet-payments';
import type { Address } from '../../model/address';
import { assetKey } from '../../model/asset';
import type { History, WalletPayment } from '../../model/history';
import { groupBy, isPresent, remember, sum, unique } from '../../model/utils/collections';
import type { ContractFacts } from '../facts';
import { unreachable } from '../lots/senders';
import type { AssetBooks } from '../rules/evidence';

/** Who may have paid whom, and since when. Undefined if no lot that could be paid, or that a ticket names, is still due. */
function queryFor(contract: ContractFacts, { facts: { asset }, books }: AssetBooks): PaymentQuery | undefined {
  const { adminAccounts, tickets = [] } = contract;
  const due = books.lots.filter((lot) => lot.due > 0n);
  if (!due.some(({ left, transaction }) => left > 0n || tickets.includes(transaction))) return undefined;
  // One NFT can be paid from a wallet only after it has left.
  const payers = unique([...(asset.standard === 'erc721' ? [] : adminAccounts), ...books.sweeps.keys()]);
  const payees = new Map<Address, number>();
  for (const [payee, [first, ...later]] of books.byPayee)
    if (first && [first, ...later].some((lot) => lot.due > 0n)) payees.set(payee, first.block);
  for (const { memo } of [...books.sweeps.values()].flat())
    for (const { payee } of memo) remember(payees, payee, () => due[0]?.block ?? 0);
  // An exchange or a pool is paid far too often for all of that to be read.
  const bySender = [...groupBy(due, ({ sender }) => sender)].filter(
    ([sender]) => !unreachable(sender, contract) && !payers.includes(sender),
  );
  const dues = new Map(
    bySender.map(([sender, lots]) => [sender, [...lots.map((lot) => lot.due), sum(lots.map((lot) => lot.due))]]),
  );
  // Even with no admin known, whoever has paid a token exactly what was due may turn out to be one.
  const mayBeAnyone = asset.token !== null && asset.standard !== 'erc721' && dues.size > 0;
  return payers.length > 0 || mayBeAnyone ? { asset, payers, payees, dues } : undefined;
}

async function coinPayments(
  at: Snapshot,
  holder: Address,
  { coin }: ContractFacts,
  { facts }: AssetBooks,
  query: PaymentQuery,
): Promise<WalletPayment[] | null> {
  const journalled = coin?.forwarded ?? [];
  const explained = new Set(
    [...facts.transfers.filter(({ incoming }) => !incoming), ...journalled].map(({ block }) => block),
  );
  const found = await findCoinPayments(at, holder, query, explained);
  const known = new Set(found?.map(({ transaction }) => transaction));
  return found && [...found, ...journalled.filter(({ transaction }) => !known.has(transaction))];
}

/** For each account, what admins and those who got a sweep have paid its senders; null where that cannot all be found. */
export async function readWalletPayments(
  at: Snapshot,
  history: History,
  contract: ContractFacts,
  accounts: AssetBooks[],
): Promise<(WalletPayment[] | null)[]> {
  const queries = accounts.map((account) => queryFor(contract, account));
  const tokens = readTokenPayments(
    at,
    history,
    queries.filter(isPresent).filter(({ asset }) => asset.token),
  );
  const found = accounts.map(async (account, index) => {
    const query = queries[index];
    if (!query) return [];
    if (!query.asset.token) return coinPayments(at, history.holder, contract, account, query);
    if (!(await tokens)) return null;
    const known = history.walletPayments.get(assetKey(query.asset))?.payments ?? [];
    return known.filter(({ from }) => query.payers.includes(from));
  });
  return (await Promise.all([Promise.all(found), tokens]))[0];
}
