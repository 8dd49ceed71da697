// A refund is often made from the admin's own wallet, where the holder's history does not show it.
import { topicOf } from '../chain/abi';
import { getTransaction, type RpcLog, type Snapshot } from '../chain/chain';
import { collectLogs, type LogFilter } from '../chain/logs';
import { coinSpent } from '../chain/traces';
import { type Address, type Hex, toAddress, wordOf, ZERO } from '../model/address';
import { type AssetId, assetKey } from '../model/asset';
import type { History, PaymentsRead, WalletPayment } from '../model/history';
import { groupBy, isPresent, unique, uniqueBy } from '../model/utils/collections';
import { findFalls, gainIn } from './sources/balance-search';
import { decodeMovement, TRANSFER } from './transfer-events';

const MAX_PAYERS = { token: 1000, coin: 20 };
/** Without traces, each block in which a payer's balance fell is checked against each payee. */
const MAX_BALANCE_CHECKS = 2000;

const MULTI_TRANSFERS = [
  'TransferSingle(address,address,address,uint256,uint256)',
  'TransferBatch(address,address,address,uint256[],uint256[])',
];

export interface PaymentQuery {
  asset: AssetId;
  payers: Address[];
  /** Each with the block of the first lot that it may have been paid for. */
  payees: Map<Address, number>;
  /** What senders are due. A payment of exactly that is looked at whoever made it, since a payer may use a batch sender. */
  dues: Map<Address, bigint[]>;
}

const earliest = (blocks: Iterable<number>, latest: number): number =>
  [...blocks].reduce((a, b) => Math.min(a, b), latest);

const words = (addresses: Address[]): Hex[] => addresses.map((address) => `0x${wordOf(address)}`);

function filtersFor(queries: PaymentQuery[], isMulti: boolean): LogFilter[] {
  const senders = new Set(queries.flatMap(({ dues }) => [...dues.keys()]));
  const others = unique(queries.flatMap(({ payees }) => [...payees.keys()])).filter((payee) => !senders.has(payee));
  const payers = unique(queries.flatMap((query) => query.payers));
  const address = unique(queries.map(({ asset }) => asset.token as Address));
  const events = isMulti ? [MULTI_TRANSFERS.map(topicOf), null] : [[topicOf(TRANSFER)]];
  return [
    ...(senders.size > 0 ? [{ address, topics: [...events, null, words([...senders])] }] : []),
    ...(others.length > 0 && payers.length > 0 ? [{ address, topics: [...events, words(payers), words(others)] }] : []),
  ];
}

/**
 * The payment as a payer's, if one made it: from their wallet, or through another contract in a transaction of theirs.
 * Anyone else's is kept too if it is exactly what is due, since they may turn out to be an admin.
 */
async function byPayer(
  at: Snapshot,
  holder: Address,
  { asset, payers, payees, dues }: PaymentQuery,
  payment: WalletPayment,
): Promise<WalletPayment[]> {
  const { from, to, amount, transaction } = payment;
  if (!payees.has(to) || from === holder) return [];
  if (payers.includes(from)) return [payment];
  // A token's admin may mint a mistake in that very token back to its sender. Other mints are how people get tokens.
  if (!transaction || !dues.get(to)?.includes(amount) || (from === ZERO && asset.token !== holder)) return [];
  const tx = await getTransaction(at, transaction);
  const payer = payers.find((account) => [tx?.from, tx?.to].some((party) => party && toAddress(party) === account));
  return [{ ...payment, from: payer ?? from }];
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
  const { from, to, block, transaction } = move;
  const index = log.transactionIndex === undefined ? undefined : Number(log.transactionIndex);
  // Anyone can make a token log a transfer of nothing in another's name.
  return move.items.flatMap(({ tokenId, amount }) =>
    amount > 0n
      ? [[assetKey({ ...move, tokenId }), { from, to, amount, block, index, transaction }] as [string, WalletPayment]]
      : [],
  );
}

/** Brings the history's wallet payments up to date for these tokens, which share their queries. False if some are unread. */
export async function readTokenPayments(
  at: Snapshot,
  { holder, walletPayments }: History,
  queries: PaymentQuery[],
): Promise<boolean> {
  if (queries.some(({ payers }) => payers.length > MAX_PAYERS.token)) return false;
  const starts = queries.map((query) => firstUnread(at, query, walletPayments.get(assetKey(query.asset))));
  const since = earliest(starts, at.block + 1);
  if (since > at.block) return true;
  const filters = [...groupBy(queries, ({ asset }) => asset.standard === 'erc1155')].flatMap(([isMulti, own]) =>
    filtersFor(own, isMulti),
  );
  const { logs, complete } = await collectLogs(at, filters, since, at.block);
  if (!complete) return false;

  const found = groupBy(logs.flatMap(paymentsIn), ([key]) => key);
  const updates = queries.map(async (query) => {
    const { asset, payers, payees } = query;
    const key = assetKey(asset);
    const earlier = walletPayments.get(key)?.payments.filter(({ block }) => block < since) ?? [];
    const later = await Promise.all((found.get(key) ?? []).map(([, payment]) => byPayer(at, holder, query, payment)));
    walletPayments.set(key, { payers, payees: [...payees], cursor: at.block, payments: [...earlier, ...later.flat()] });
  });
  await Promise.all(updates);
  return true;
}

/** A payee who gained no more than the payer lost, in a block in which the holder paid no one, may have been paid by it. */
async function byBalances(
  at: Snapshot,
  from: Address,
  payees: Address[],
  since: number,
  explained: Set<number>,
): Promise<WalletPayment[] | null> {
  const falls = (await findFalls(at, from, since, [from]))?.filter(({ block }) => !explained.has(block));
  if (!falls || falls.length * payees.length > MAX_BALANCE_CHECKS) return null;
  const checks = falls.flatMap(({ block, amount: lost }) =>
    payees.map(async (to): Promise<WalletPayment | undefined> => {
      const amount = await gainIn(at, to, block);
      return amount > 0n && amount <= lost ? { from, to, amount, block, transaction: null } : undefined;
    }),
  );
  return (await Promise.all(checks)).filter(isPresent);
}

/** `explained`: blocks whose payments are known already. Null if those of some payer cannot all be found. */
export async function findCoinPayments(
  at: Snapshot,
  holder: Address,
  query: PaymentQuery,
  explained: Set<number>,
): Promise<WalletPayment[] | null> {
  if (query.payers.length > MAX_PAYERS.coin) return null;
  const [payees, since] = [[...query.payees.keys()], earliest(query.payees.values(), at.block)];
  const found = await Promise.all(
    query.payers.map(async (payer) => {
      const moves = await coinSpent(at, payer, since, payees);
      if (!moves) return byBalances(at, payer, payees, since, explained);
      return moves
        .filter(({ from, to, value }) => from === payer || (from !== holder && query.dues.get(to)?.includes(value)))
        .map(({ to, value, block, transaction }) => ({ from: payer, to, amount: value, block, transaction }));
    }),
  );
  return found.every(isPresent)
    ? uniqueBy(found.flat(), ({ transaction, block, to, amount }) => `${transaction} ${block} ${to} ${amount}`)
    : null;
}
