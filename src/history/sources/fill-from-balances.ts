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
import { type BalanceWatch, balancesAt, searchBalances, type Unfinished } from './balance-search';
import { logsOfBlock } from './block-logs';
import { withIndex } from './indexes/find-index';
import { PAGE_ROWS } from './indexes/history-index';

const STRETCHES = 32;
const MAX_PROBES = { search: 1600, repair: 400 };

const isListedByIndexes = ({ loose, amount, standard }: Transfer): boolean =>
  !loose && amount > 0n && standard !== 'erc6909';

/** Puts the node's own account of one block in place of the history's. Returns what was new; null if it gives none. */
async function readBlock(at: Snapshot, reading: Reading, block: number): Promise<Transfer[] | null> {
  const { history } = reading;
  const filters = historyFilters([history.holder]);
  const logs = await logsOfBlock(at, filters, block, noteReceipt(reading)).catch((error) => void asRpcError(error));
  if (!logs) return null;
  const own = { ...emptyHistory(history.holder, 0), approvals: history.approvals };
  recordTransfers(new Map([[history.holder, own]]), logs);
  const known = new Set(history.transfers.flatMap((it) => (it.block === block ? [it.transaction] : [])));
  const fresh = own.transfers.filter(({ transaction }) => !known.has(transaction));
  if (fresh.length > 0) {
    history.transfers = [...history.transfers, ...fresh].sort(
      (a, b) => a.block - b.block || (a.index ?? 0) - (b.index ?? 0),
    );
  }
  return fresh;
}

/** No index lists a wrapping or a mint that logs no `Transfer`, but an explorer has the token's logs. */
async function looseBlocks(at: Snapshot, { history }: Reading, token: Address): Promise<number[]> {
  const filter: LogFilter = { address: [token], topics: [null, [`0x${wordOf(history.holder)}`]] };
  const span = { from: history.from, to: at.block, mostRows: PAGE_ROWS };
  const listing = await withIndex(at, (index) => index.logs?.(filter, span));
  const known = new Set(history.transfers.map(({ transaction }) => transaction));
  const others = listing?.rows.filter(({ transactionHash }) => !known.has(transactionHash)) ?? [];
  return others.length <= MAX_PROBES.repair ? unique(others.map(({ blockNumber }) => Number(blockNumber))) : [];
}

function watchOf({ history }: Reading, asset: Asset): BalanceWatch {
  const isOwn = (it: Transfer): boolean => it.token === asset.token && (asset.tokenId ?? it.tokenId) === it.tokenId;
  return { account: history.holder, asset, transfers: () => history.transfers.filter(isOwn) };
}

/** A cached history need not be searched again, unless a token is new to it. */
async function startOf(
  at: Snapshot,
  { history, searchFrom, focusFrom }: Reading,
  watches: BalanceWatch[],
): Promise<number> {
  if (focusFrom) return focusFrom;
  const isCarriedOn = searchFrom !== undefined && history.transfers.some(({ block }) => block < searchFrom);
  const before = isCarriedOn ? await balancesAt(at, watches, searchFrom - 1) : undefined;
  const isWhole = (watch: BalanceWatch, index: number): boolean =>
    before?.[index] === netOf(watch.transfers().filter(({ block }) => block < (searchFrom as number)));
  if (isCarriedOn && watches.every(isWhole)) return searchFrom;
  if (history.from) return history.from;
  const assets = watches.map(({ asset }) => asset);
  return firstFunding(at, history.holder, assets, (await creationBlock(at, history.holder)) ?? 0);
}

function whatStopped({ rpc: { meter } }: Snapshot, { isCapped }: Unfinished): 'max-calls' | 'changes' | 'endpoint' {
  if (isCapped) return 'changes';
  return meter.hasReachedLimit ? 'max-calls' : 'endpoint';
}

/**
 * Finds the transfers that a history from an index lacks, or all of them where nothing listed any. A token whose
 * transfers cannot be made whole is doubted. `balances` are as they were read, with a count for each collection.
 */
export async function fillFromBalances(at: Snapshot, reading: Reading, balances: Balance[]): Promise<void> {
  const { history, searchFrom, focus, gaps } = reading;
  const omitted: Transfer[] = [];
  async function read(block: number): Promise<boolean> {
    const fresh = await readBlock(at, reading, block);
    omitted.push(...(fresh ?? []).filter(isListedByIndexes));
    return fresh !== null;
  }
  for (const block of unreadBlocks(reading)) reading.landmarks.set(block, await read(block));
  if (history.indexedTo === null || gaps.length > 0) return;

  const counted = balances.filter(
    ({ asset, balance }) =>
      asset.token &&
      asset.standard !== 'erc721' &&
      isInFocus(reading, asset) &&
      balance !== null &&
      (balance > 0n || focus),
  );
  const all = counted.map(({ asset, balance }) => ({ ...watchOf(reading, asset), balance }));
  const isOff = ({ transfers, balance }: (typeof all)[number]): boolean => netOf(transfers()) !== balance;
  const watches = searchFrom === undefined ? all.filter(isOff) : all;
  if (watches.length > 0) {
    const from = await startOf(at, reading, watches);
    const [stretches, mostProbes] =
      history.searchedTo === null ? [1, MAX_PROBES.repair] : [STRETCHES, MAX_PROBES.search];
    const unfinished = await searchBalances(at, {
      watches,
      from,
      stretches,
      mostProbes,
      read,
      landmarks: [...reading.landmarks.keys()],
    });
    for (const watch of watches.filter((it) => unfinished.watches.includes(it))) {
      const token = watch.asset.token as Address;
      await Promise.all((await looseBlocks(at, reading, token)).map(read));
      if (searchFrom === undefined && !isOff(watch)) continue;
      reading.doubts.push({ kind: 'unsearched', asset: watch.asset, stoppedBy: whatStopped(at, unfinished) });
    }
  }
  const [first] = omitted.toSorted((a, b) => a.block - b.block);
  if (searchFrom !== undefined) reading.sound = at.block;
  if (first && history.searchedTo === null)
    reading.doubts.push({ kind: 'index-omits', transaction: first.transaction, block: first.block });
}
