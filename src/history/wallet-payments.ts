// A refund is often made from the admin's own wallet, where the holder's history does not show it.
import { topicOf } from '../chain/abi';
import type { RpcLog, Snapshot } from '../chain/chain';
import { collectLogs, type LogFilter } from '../chain/logs';
import { coinMoves } from '../chain/traces';
import { type Address, type Hex, wordOf } from '../model/address';
import { type AssetId, assetKey } from '../model/asset';
import { groupBy, isPresent, unique } from '../model/collections';
import type { History, PaymentsRead, WalletPayment } from '../model/history';
import { findFalls, gainIn } from './coin/balance-falls';
import { decodeMovement, TRANSFER } from './transfer-events';

const MAX_PAYERS = { token: 1000, coin: 20 };
const MAX_PAYEES_IN_FILTER = 500;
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
}

const earliest = (blocks: Iterable<number>, latest: number): number =>
  [...blocks].reduce((a, b) => Math.min(a, b), latest);

const words = (addresses: Address[]): Hex[] => addresses.map((address) => `0x${wordOf(address)}`);

function filterFor(queries: PaymentQuery[], isMulti: boolean): LogFilter {
  const payees = unique(queries.flatMap((query) => [...query.payees.keys()]));
  const parties = [
    words(unique(queries.flatMap(({ payers }) => payers))),
    payees.length > MAX_PAYEES_IN_FILTER ? null : words(payees),
  ];
  const address = unique(queries.map(({ asset }) => asset.token as Address));
  return {
    address,
    topics: isMulti ? [MULTI_TRANSFERS.map(topicOf), null, ...parties] : [[topicOf(TRANSFER)], ...parties],
  };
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
  { walletPayments }: History,
  queries: PaymentQuery[],
): Promise<boolean> {
  if (queries.some(({ payers }) => payers.length > MAX_PAYERS.token)) return false;
  const since = earliest(
    queries.map((query) => firstUnread(at, query, walletPayments.get(assetKey(query.asset)))),
    at.block + 1,
  );
  if (since > at.block) return true;
  const filters = [...groupBy(queries, ({ asset }) => asset.standard === 'erc1155')].map(([isMulti, own]) =>
    filterFor(own, isMulti),
  );
  const { logs, complete } = await collectLogs(at, filters, since, at.block);
  if (!complete) return false;

  const found = groupBy(logs.flatMap(paymentsIn), ([key]) => key);
  for (const { asset, payers, payees } of queries) {
    const key = assetKey(asset);
    const earlier = walletPayments.get(key)?.payments.filter(({ block }) => block < since) ?? [];
    const payments = [...earlier, ...(found.get(key) ?? []).map(([, payment]) => payment)];
    const wanted = payments.filter(({ from, to }) => payers.includes(from) && payees.has(to));
    walletPayments.set(key, { payers, payees: [...payees], cursor: at.block, payments: wanted });
  }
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
  query: PaymentQuery,
  explained: Set<number>,
): Promise<WalletPayment[] | null> {
  if (query.payers.length > MAX_PAYERS.coin) return null;
  const [payees, since] = [[...query.payees.keys()], earliest(query.payees.values(), at.block)];
  const found = await Promise.all(
    query.payers.map(async (payer) => {
      const moves = await coinMoves(at, payer, since, payees);
      if (!moves) return byBalances(at, payer, payees, since, explained);
      return moves
        .filter(({ from }) => from === payer)
        .map(({ from, to, value, block, transaction }) => ({ from, to, amount: value, block, transaction }));
    }),
  );
  return found.every(isPresent) ? found.flat() : null;
}
