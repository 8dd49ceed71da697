// A refund is often made from the admin's own wallet, where the holder's history does not show it.
import { topicOf } from '../chain/abi';
import type { Snapshot } from '../chain/chain';
import { collectLogs } from '../chain/logs';
import { coinMoves } from '../chain/traces';
import { type Address, type Hex, wordOf } from '../model/address';
import { type AssetId, assetKey } from '../model/asset';
import { groupBy, isPresent, remember, unique } from '../model/collections';
import type { WalletPayment } from '../model/history';
import { findFalls, gainIn } from './coin/balance-falls';
import { decodeMovement, TRANSFER } from './transfer-events';

const MAX_PAYERS = { token: 1000, coin: 20 };
const MAX_PAYEES_IN_FILTER = 500;
/** Without traces, each block in which a payer's balance fell is checked against each payee. */
const MAX_BALANCE_CHECKS = 2000;

export interface PaymentQuery {
  asset: AssetId;
  payers: Address[];
  payees: Address[];
  since: number;
}

const words = (addresses: Address[]): Hex[] => addresses.map((address) => `0x${wordOf(address)}`);

/** By `assetKey`. All tokens share their queries. Null if the endpoint does not serve them all. */
export async function findTokenPayments(
  at: Snapshot,
  queries: PaymentQuery[],
): Promise<Map<string, WalletPayment[]> | null> {
  const filters = [...groupBy(queries, ({ asset }) => asset.standard === 'erc1155')].map(([isMulti, own]) => {
    const [payers, payees] = [unique(own.flatMap(({ payers }) => payers)), unique(own.flatMap(({ payees }) => payees))];
    const parties = [words(payers), payees.length > MAX_PAYEES_IN_FILTER ? null : words(payees)];
    const multi = [
      'TransferSingle(address,address,address,uint256,uint256)',
      'TransferBatch(address,address,address,uint256[],uint256[])',
    ];
    const address = unique(own.map(({ asset }) => asset.token as Address));
    return { address, topics: isMulti ? [multi.map(topicOf), null, ...parties] : [[topicOf(TRANSFER)], ...parties] };
  });
  const found = new Map<string, WalletPayment[]>();
  if (filters.length === 0) return found;
  if (queries.some(({ payers }) => payers.length > MAX_PAYERS.token)) return null;
  const since = queries.reduce((first, query) => Math.min(first, query.since), at.block);
  const { logs, complete } = await collectLogs(at, filters, since, at.block);
  if (!complete) return null;

  const payersOf = new Map(queries.map(({ asset, payers }) => [assetKey(asset), new Set(payers)]));
  for (const log of logs) {
    const move = decodeMovement(log);
    if (!move || move.items === 'oversized') continue;
    const { from, to, block, transaction } = move;
    const index = log.transactionIndex === undefined ? undefined : Number(log.transactionIndex);
    for (const { tokenId, amount } of move.items) {
      const key = assetKey({ ...move, tokenId });
      // Anyone can make a token log a transfer of nothing in another's name.
      if (amount > 0n && payersOf.get(key)?.has(from))
        remember(found, key, () => []).push({ from, to, amount, block, index, transaction });
    }
  }
  return found;
}

/** A payee who gained no more than the payer lost, in a block in which the holder paid no one, may have been paid by it. */
async function byBalances(
  at: Snapshot,
  from: Address,
  { payees, since }: PaymentQuery,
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
  const found = await Promise.all(
    query.payers.map(async (payer) => {
      const moves = await coinMoves(at, payer, query.since, query.payees);
      if (!moves) return byBalances(at, payer, query, explained);
      return moves
        .filter(({ from }) => from === payer)
        .map(({ from, to, value, block, transaction }) => ({ from, to, amount: value, block, transaction }));
    }),
  );
  return found.every(isPresent) ? found.flat() : null;
}
