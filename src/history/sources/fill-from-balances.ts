// Only the node's logs are whole by themselves. Any other history has to add up to the balances.
import type { Snapshot } from '../../chain/chain';
import { creationBlock } from '../../chain/creation';
import type { LogFilter } from '../../chain/logs/logs';
import { asRpcError } from '../../chain/rpc/rpc-error';
import { type Address, wordOf } from '../../model/address';
import type { Asset } from '../../model/asset';
import { emptyHistory, type Transfer } from '../../model/history';
import type { Balance } from '../../model/holding';
import { unique } from '../../model/utils/collections';
import { firstFunding } from '../first-funding';
import { netOf } from '../past-balances';
import { isInFocus, noteReceipt, type Reading, unreadBlocks } from '../reading';
import { historyFilters, recordTransfers } from '../transfers';
import {
  type BalanceWatch,
  balancesAt,
  searchBalances,
  type UnfinishedBalanceSearch,
} from './balance-search';
import { logsOfBlock } from './block-logs';
import { withIndex } from './indexes/find-index';
import { PAGE_ROWS } from './indexes/history-index';

const STRETCHES = 32;
/** A `search` starts from no transfers. A `repair` adds those that an index's list lacks. */
const MAX_PROBES = { search: 1600, repair: 400 };

const isListedByIndexes = ({ loose, amount, standard }: Transfer): boolean =>
  !loose && amount > 0n && standard !== 'erc6909';

/**
 * Adds the transfers that the node shows in one block and the history lacks. Returns those; null if
 * it gives no logs.
 */
async function readBlock(
  at: Snapshot,
  reading: Reading,
  block: number,
): Promise<Transfer[] | null> {
  const { history } = reading;
  const filters = historyFilters([history.holder]);
  const logs = await logsOfBlock(at, filters, block, noteReceipt(reading)).catch(asRpcError);
  if (!logs || logs instanceof Error) return null;
  const blockHistory = { ...emptyHistory(history.holder, 0), approvals: history.approvals };
  recordTransfers(new Map([[history.holder, blockHistory]]), logs);
  const knownInBlock = history.transfers.filter((transfer) => transfer.block === block);
  const knownHashes = new Set(knownInBlock.map(({ transaction }) => transaction));
  const newTransfers = blockHistory.transfers.filter(
    ({ transaction }) => !knownHashes.has(transaction),
  );
  if (newTransfers.length > 0) {
    history.transfers = [...history.transfers, ...newTransfers].sort(
      (a, b) => a.block - b.block || (a.index ?? 0) - (b.index ?? 0),
    );
  }
  return newTransfers;
}

/**
 * No index lists a wrapping or a mint that logs no `Transfer`, but an explorer has the token's
 * logs.
 */
async function looseBlocks(at: Snapshot, { history }: Reading, token: Address): Promise<number[]> {
  const filter: LogFilter = { address: [token], topics: [null, [`0x${wordOf(history.holder)}`]] };
  const span = { from: history.from, to: at.block, mostRows: PAGE_ROWS };
  const listing = await withIndex(at, (index) => index.logs?.(filter, span));
  const knownHashes = new Set(history.transfers.map(({ transaction }) => transaction));
  const newLogs =
    listing?.rows.filter(({ transactionHash }) => !knownHashes.has(transactionHash)) ?? [];
  if (newLogs.length > MAX_PROBES.repair) return [];
  return unique(newLogs.map(({ blockNumber }) => Number(blockNumber)));
}

interface TokenWatch extends BalanceWatch {
  /** At the snapshot's block. */
  balance: bigint;
}

const missesBalance = ({ transfers, balance }: TokenWatch): boolean =>
  netOf(transfers()) !== balance;

function watchOf({ history }: Reading, asset: Asset, balance: bigint): TokenWatch {
  const isOfAsset = ({ token, tokenId }: Transfer): boolean =>
    token === asset.token && (asset.tokenId === null || tokenId === asset.tokenId);
  const transfers = (): Transfer[] => history.transfers.filter(isOfAsset);
  return { account: history.holder, asset, transfers, balance };
}

/** The tokens to search. Where an index listed the transfers, only those that do not add up. */
function watchesOf(reading: Reading, balances: Balance[]): TokenWatch[] {
  const watches: TokenWatch[] = [];
  for (const { asset, balance } of balances) {
    if (!asset.token || asset.standard === 'erc721' || !isInFocus(reading, asset)) continue;
    if (balance === null) continue;
    // A token that the scan is about is searched even if none of it is left.
    if (balance > 0n || reading.focus !== undefined) watches.push(watchOf(reading, asset, balance));
  }
  const isListed = reading.searchFrom === undefined;
  return isListed ? watches.filter(missesBalance) : watches;
}

/**
 * The first block to search. Cached blocks are passed over if their transfers add up to the
 * balances at their end, which they do not when a token is new to the history.
 */
async function firstBlockToSearch(
  at: Snapshot,
  { history, searchFrom, focusFrom }: Reading,
  watches: BalanceWatch[],
): Promise<number> {
  if (focusFrom) return focusFrom;
  if (searchFrom !== undefined && history.transfers.some(({ block }) => block < searchFrom)) {
    const balancesBefore = await balancesAt(at, watches, searchFrom - 1);
    const addsUp = (watch: BalanceWatch, index: number): boolean => {
      const cachedTransfers = watch.transfers().filter(({ block }) => block < searchFrom);
      return balancesBefore?.[index] === netOf(cachedTransfers);
    };
    if (watches.every(addsUp)) return searchFrom;
  }
  if (history.from) return history.from;
  const assets = watches.map(({ asset }) => asset);
  const created = (await creationBlock(at, history.holder)) ?? 0;
  return firstFunding(at, history.holder, assets, created);
}

function whatStopped(
  { rpc: { meter } }: Snapshot,
  { isCapped }: UnfinishedBalanceSearch,
): 'max-calls' | 'changes' | 'endpoint' {
  if (isCapped) return 'changes';
  return meter.hasReachedLimit ? 'max-calls' : 'endpoint';
}

/** Searches old balances for the tokens' transfers, and doubts each token that it cannot finish. */
async function searchTokens(
  at: Snapshot,
  reading: Reading,
  watches: TokenWatch[],
  read: (block: number) => Promise<boolean>,
): Promise<void> {
  const isListed = reading.searchFrom === undefined;
  const from = await firstBlockToSearch(at, reading, watches);
  const isRepair = reading.history.searchedTo === null;
  const unfinished = await searchBalances(at, {
    watches,
    from,
    stretches: isRepair ? 1 : STRETCHES,
    mostProbes: isRepair ? MAX_PROBES.repair : MAX_PROBES.search,
    read,
    landmarks: [...reading.landmarks.keys()],
  });
  for (const watch of watches) {
    if (!unfinished.watches.includes(watch)) continue;
    const { asset } = watch;
    const blocks = await looseBlocks(at, reading, asset.token as Address);
    await Promise.all(blocks.map(read));
    if (isListed && !missesBalance(watch)) continue;
    reading.doubts.push({ kind: 'unsearched', asset, stoppedBy: whatStopped(at, unfinished) });
  }
}

/**
 * Finds the transfers that a history from an index lacks, or all of them where nothing listed any.
 * A token whose transfers cannot be made whole is doubted. `balances` are as they were read, with a
 * count for each collection.
 */
export async function fillFromBalances(
  at: Snapshot,
  reading: Reading,
  balances: Balance[],
): Promise<void> {
  const { history, searchFrom, gaps, landmarks } = reading;
  const omitted: Transfer[] = [];
  async function read(block: number): Promise<boolean> {
    const newTransfers = await readBlock(at, reading, block);
    if (!newTransfers) return false;
    omitted.push(...newTransfers.filter(isListedByIndexes));
    return true;
  }
  for (const block of unreadBlocks(reading)) landmarks.set(block, await read(block));
  if (history.indexedTo === null || gaps.length > 0) return;

  const watches = watchesOf(reading, balances);
  if (watches.length > 0) await searchTokens(at, reading, watches, read);
  if (searchFrom !== undefined) reading.wholeUntil = at.block;
  const [firstOmitted] = omitted.toSorted((a, b) => a.block - b.block);
  if (firstOmitted && history.searchedTo === null) {
    const { transaction, block } = firstOmitted;
    reading.doubts.push({ kind: 'index-omits', transaction, block });
  }
}
