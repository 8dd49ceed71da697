// Credits as an index lists them. A list counts as whole only if it adds up to the payee's balance.
import type { Snapshot } from '../../chain/chain';
import { hasStateAt } from '../../chain/old-state';
import { findReceipt, findTransaction } from '../../chain/transactions';
import { type Address, toAddress, wordOf } from '../../model/address';
import { assetKey } from '../../model/asset';
import type { Credit } from '../../model/refunds/credit';
import { groupBy, isPresent, totalOf, zip } from '../../model/utils/collections';
import { balancesAt } from '../sources/balance-search';
import { newestLogs } from '../sources/block-logs';
import { confirmLogs } from '../sources/indexes/confirm';
import {
  type HistoryIndex,
  type ListedTransfer,
  PAGE_ROWS,
  type Span,
} from '../sources/indexes/history-index';
import { reachOf } from '../sources/indexes/reach';
import { decodeMovement, LOOSE_RANK } from '../transfer-events';
import { searchCredits } from './block-credits';
import { mergeLists } from './credit-history';
import { creditsIn, filtersOf } from './token-logs';
import {
  accountsOn,
  type CreditListing,
  type CreditTask,
  type CreditWatch,
  firstBlockOf,
  stoppedAt,
  type UnfinishedWatch,
} from './watch';

const MOST_ROWS = 5 * PAGE_ROWS;
/** For a search of old state that only checks the index. */
const FEW_PROBES = 150;

type Move = Pick<ListedTransfer, 'from' | 'to' | 'amount'>;

function gainOf(account: Address, moves: Move[]): bigint {
  const got = moves.filter(({ to }) => to === account);
  const paid = moves.filter(({ from }) => from === account);
  return totalOf(got) - totalOf(paid);
}

/**
 * What a payee gained by events such as WETH's `Deposit`. Those are no `Transfer`, so an index does
 * not list them.
 */
async function looseGain(
  index: HistoryIndex,
  { account, asset }: CreditWatch,
  span: Span,
): Promise<bigint> {
  const filter = { address: [asset.token as Address], topics: [null, [`0x${wordOf(account)}`]] };
  const listing = await index.logs?.(filter, span);
  const movements = (listing?.rows ?? []).map(decodeMovement).filter(isPresent);
  const looseMoves: Move[] = [];
  for (const { from, to, items, rank } of movements) {
    if (rank === LOOSE_RANK && items !== 'oversized') {
      looseMoves.push({ from, to, amount: items[0]?.amount ?? 0n });
    }
  }
  return gainOf(account, looseMoves);
}

/** An explorer may list a transaction's own payment among its internal ones too. */
export function withoutRepeats(rows: ListedTransfer[]): ListedTransfer[] {
  const keyOf = ({ transaction, from, to, amount }: ListedTransfer): string =>
    `${transaction} ${from} ${to} ${amount}`;
  const outermost = new Set(rows.filter(({ isInternal }) => !isInternal).map(keyOf));
  const isRepeat = (row: ListedTransfer): boolean =>
    row.isInternal === true && outermost.has(keyOf(row));
  return rows.filter((row) => row.amount > 0n && !isRepeat(row));
}

export function creditOfRow(row: ListedTransfer): Credit {
  const { standard, token, tokenId, from, to, amount, block, transaction } = row;
  return { standard, token, tokenId, from, to, amount, block, transaction };
}

/** A payment by a contract leaves no mark in the receipt, so there the index's word has to do. */
async function confirmCoin(at: Snapshot, row: ListedTransfer): Promise<Credit[] | null> {
  const receipt = await findReceipt(at, row);
  if (receipt === null) return null;
  if (receipt === 'absent' || Number(receipt.status) !== 1) return [];
  const credit = { ...creditOfRow(row), index: Number(receipt.transactionIndex) };
  if (row.isInternal) return [credit];
  const tx = await findTransaction(at, row);
  if (!tx) return null;
  const from = toAddress(tx.from);
  const to = toAddress(tx.to ?? row.to);
  return [{ ...credit, from, to, amount: BigInt(tx.value) }];
}

/**
 * What an insider paid a payee can settle a refund, so it is read from the chain. Any other row can
 * only put a refund on hold.
 */
async function confirmCredits(
  at: Snapshot,
  { watches }: CreditTask,
  rows: ListedTransfer[],
): Promise<Credit[] | null> {
  const payers = accountsOn('paid', watches);
  const payees = accountsOn('received', watches);
  const maySettle = rows.filter(({ from, to }) => payers.has(from) && payees.has(to));
  const unconfirmed = rows.filter((row) => !maySettle.includes(row)).map(creditOfRow);
  if (rows[0]?.token === null) {
    const payments = await Promise.all(maySettle.map((row) => confirmCoin(at, row)));
    return payments.every(isPresent) ? [...unconfirmed, ...payments.flat()] : null;
  }
  const filters = filtersOf(watches.filter(({ asset }) => asset.token));
  const { logs, unread } = await confirmLogs(at, maySettle, filters);
  return unread ? null : mergeLists([creditsIn(logs), unconfirmed]);
}

/** What to ask the index for, and what its lists have to add up to. */
interface ListingPlan {
  index: HistoryIndex;
  span: Span;
  /** What each payee's balance has grown by in the span. */
  gains: Map<CreditWatch, bigint>;
}

/**
 * Whether the rows explain all that the payee's balance has grown by. If it grew by 100 and they
 * show 60, one is missing.
 */
async function addsUp(
  { index, span, gains }: ListingPlan,
  watch: CreditWatch,
  rows: ListedTransfer[],
): Promise<boolean> {
  const gain = gains.get(watch);
  if (gain === undefined) return true;
  const assetRows = rows.filter((row) => assetKey(row) === assetKey(watch.asset));
  const surplus = gain - gainOf(watch.account, assetRows);
  if (surplus <= watch.slack) return true;
  if (watch.asset.standard !== 'erc20') return false;
  return surplus - (await looseGain(index, watch, span)) <= watch.slack;
}

/** `watches` are one account's. */
async function listAccount(
  at: Snapshot,
  task: CreditTask,
  plan: ListingPlan,
  watches: CreditWatch[],
): Promise<CreditListing> {
  const { index, span } = plan;
  const { account, side, asset } = watches[0] as CreditWatch;
  const assets = watches.map((watch) => watch.asset);
  const listed = asset.token
    ? await index.transfers(account, span, assets)
    : await index.payments(account, span);
  const rows = withoutRepeats(listed.rows);
  const since = firstBlockOf(watches);
  const isOnWatchedSide = (row: ListedTransfer): boolean =>
    (side === 'paid' ? row.from : row.to) === account;
  const wanted = rows.filter((row) => row.block >= since && isOnWatchedSide(row));
  const credits = await confirmCredits(at, task, wanted);
  if (!credits) return { credits: [], unfinished: stoppedAt(watches, 'endpoint') };
  if (listed.reached < at.block) return { credits, unfinished: stoppedAt(watches, 'busy') };
  if (!asset.token && !index.listsInternal()) {
    return { credits, unfinished: stoppedAt(watches, 'endpoint') };
  }
  const isWhole = await Promise.all(watches.map((watch) => addsUp(plan, watch, rows)));
  const lacking = watches.filter((_, place) => !isWhole[place]);
  return { credits, unfinished: stoppedAt(lacking, 'endpoint') };
}

/** Without old state, a payee's whole history has to add up. */
async function planListing(
  at: Snapshot,
  index: HistoryIndex,
  watches: CreditWatch[],
): Promise<ListingPlan | undefined> {
  const since = firstBlockOf(watches);
  const span = { from: since, to: at.block, mostRows: MOST_ROWS };
  if (watches[0]?.side === 'paid') return { index, span, gains: new Map() };
  const hasState = since > 0 && (await hasStateAt(at, since - 1));
  const [before, now] = await Promise.all([
    hasState ? balancesAt(at, watches, since - 1) : watches.map(() => 0n),
    balancesAt(at, watches, at.block),
  ]);
  if (!before || !now) return undefined;
  const gains = zip(before, now).map(([start, end]) => end - start);
  return {
    index,
    span: { ...span, from: hasState ? since : 0 },
    gains: new Map(zip(watches, gains)),
  };
}

/**
 * A balance does not show a refund that was spent since. So where that is cheap, old state checks
 * what insiders did.
 */
async function unlistedPayments(
  at: Snapshot,
  task: CreditTask,
  watches: CreditWatch[],
  lastIndexed: number,
): Promise<Credit[]> {
  if (watches[0]?.side !== 'paid') return [];
  const wholeSearch = task.isPaying
    ? await searchCredits(at, task, watches, FEW_PROBES)
    : undefined;
  // A watch that is not searched in full is still searched in the blocks that the index may lack.
  const unsearched = stoppedAt(wholeSearch?.unfinished ?? watches, 'endpoint', lastIndexed + 1);
  const { credits } = await searchCredits(at, task, unsearched, FEW_PROBES);
  return mergeLists([wholeSearch?.credits ?? [], credits]);
}

/**
 * `watches` are all of one side, and all of tokens or all of the native coin. Undefined if the
 * index cannot serve them.
 */
export async function listCredits(
  at: Snapshot,
  index: HistoryIndex,
  task: CreditTask,
  watches: CreditWatch[],
): Promise<CreditListing | undefined> {
  const [plan, reach] = await Promise.all([planListing(at, index, watches), reachOf(at, index)]);
  if (!plan) return undefined;
  const lastIndexed = reach.block ?? -1;
  const byAccount = [...groupBy(watches, ({ account }) => account).values()];
  const limit = { width: at.limits.logWidth ?? 0 };
  const [lists, newest, unlisted] = await Promise.all([
    Promise.all(byAccount.map((accountWatches) => listAccount(at, task, plan, accountWatches))),
    watches[0]?.asset.token ? newestLogs(at, filtersOf(watches), firstBlockOf(watches), limit) : [],
    unlistedPayments(at, task, watches, lastIndexed),
  ]);
  const unfinished: UnfinishedWatch[] = lists.flatMap((list) => list.unfinished);
  const isUnfinished = ({ account, asset }: CreditWatch): boolean =>
    unfinished.some((stopped) => stopped.account === account && stopped.asset === asset);
  const behind = reach.isBehind ? watches.filter((watch) => !isUnfinished(watch)) : [];
  return {
    credits: mergeLists([creditsIn(newest), unlisted, ...lists.map(({ credits }) => credits)]),
    unfinished: [...unfinished, ...stoppedAt(behind, 'endpoint', lastIndexed + 1)],
  };
}
