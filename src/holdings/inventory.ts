import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Snapshot } from '../chain/chain';
import { resolveProxy } from '../chain/code/proxy';
import type { BlockGap } from '../chain/logs/page-blocks';
import { asRpcError } from '../chain/rpc/rpc-error';
import { resumeHistory, saveHistory } from '../history/history-cache';
import { historyGaps, replacedBlockGap } from '../history/history-gaps';
import { isCrowded, type Reading, startReading } from '../history/reading';
import { type Prefetch, usePrefetched } from '../history/sources/prefetch-logs';
import { findHiddenLogs } from '../history/sources/pruned-logs';
import { readTransfers } from '../history/sources/read-transfers';
import type { SourceOptions } from '../history/sources/source';
import { type Address, checksum, ZERO } from '../model/address';
import { type Asset, type AssetId, fullAssetName, tokenOrZero } from '../model/asset';
import { historyUpTo } from '../model/history';
import type { Balance } from '../model/holding';
import type { ProxyInfo } from '../model/proxy';
import { knownTokens, majorTokens } from '../model/tokens/known-tokens';
import { unique, zip } from '../model/utils/collections';
import { groupDigits } from '../model/utils/text';
import { NO_CACHE, type ScanCache } from '../store/scan-cache';
import { type BalanceQuery, readAssetBalances } from './balances';
import { candidatesFor } from './candidates';
import { type ResolvedBalances, resolveBalances } from './resolve-balances';

/** For more contracts than this, hundreds of balances each would be most of an audit's cost. */
const FEW_TARGETS = 10;
/** The most assets, each NFT counting as one, whose balances are read for one holder. */
const MAX_ASSETS = 50_000;

export interface Target {
  address: Address;
  fromBlock?: number | undefined;
  /** Tokens that it is meant to hold; zero is the native coin. */
  expects?: Address[] | undefined;
}

export interface InventoryOptions extends Pick<SourceOptions, 'isQuick' | 'tickets'> {
  /** Only these tokens are reported; zero is the native coin. */
  only?: Address[] | undefined;
  /** Checked whether or not a log names them. */
  tokens?: Address[] | undefined;
  /** The same, for single NFTs. */
  assets?: AssetId[] | undefined;
  /** Assets that are checked too, and whose lots are followed even if none of them is left. */
  follow?(holder: Address): AssetId[];
  /** Tokens that are passed over. They are not even read, unless `watchesIgnored` is set. */
  ignores?: ((token: Address) => boolean) | undefined;
  watchesIgnored?: boolean | undefined;
  cache?: ScanCache | undefined;
  prefetch?: Prefetch | undefined;
  /**
   * Told when the transfers have been read, so that what needs only them need not wait for the
   * balances.
   */
  onTransfers?(readings: Reading[], save: (reading: Reading) => void): void;
}

/** What one address holds. */
export interface Inventory extends ResolvedBalances {
  target: Target;
  /**
   * The tokens that are reported: those that were asked for, and whose history was read. Empty for
   * all.
   */
  only: Address[];
  /** The scan is about some named transactions alone. */
  isForTickets: boolean;
  /** What it holds of the tokens that are passed over, where those are watched. */
  ignored: Asset[];
  proxy: ProxyInfo | null;
  reading: Reading;
  /** Stores what has been learned about the history. */
  save(): void;
  /** Forgets the stored history, when it turns out not to explain the balances. */
  forget(): void;
  /** Reads the blocks that have been found missing since, and all that then does not add up. */
  refill(): Promise<void>;
}

/**
 * Only for speed: checksums take a while, and there is nothing else to do until the balances come.
 */
async function checksumMeanwhile(wanted: BalanceQuery[]): Promise<void> {
  await nextTurn();
  await nextTurn();
  for (const { id } of wanted) if (id.token) checksum(id.token);
}

async function fillIn(at: Snapshot, reading: Reading, balances: Balance[]): Promise<void> {
  const { fillFromBalances } = await import('../history/sources/fill-from-balances');
  await fillFromBalances(at, reading, balances);
}

/**
 * Hidden logs are no new gap before the holder's creation, or where the endpoint has openly
 * refused.
 */
function isNewGap({ createdAt = 0, gaps }: Reading, { from, to }: BlockGap): boolean {
  return to >= createdAt && !gaps.some((gap) => gap.from <= to && gap.to >= from);
}

/**
 * Drops these holders' histories. The cache that is returned lacks them even if their files could
 * not be removed.
 */
function forgetting(cache: ScanCache, holders: Address[]): ScanCache {
  for (const holder of holders) cache.drop(holder);
  return {
    ...cache,
    load: (holder) => (holders.includes(holder) ? undefined : cache.load(holder)),
  };
}

/**
 * Looks for logs that the endpoint has pruned without saying so, before the first new transfer that
 * it served.
 */
function findHiddenGap(
  at: Snapshot,
  crawled: Reading[],
  firstUnread: number,
): Promise<BlockGap | undefined> | undefined {
  if (crawled.length === 0) return undefined;
  let crawledFrom = at.block;
  let firstServed = at.block;
  for (const { history, createdAt = firstUnread } of crawled) {
    crawledFrom = Math.min(crawledFrom, createdAt);
    const firstNew = history.transfers.find(({ block }) => block >= firstUnread);
    if (firstNew) firstServed = Math.min(firstServed, firstNew.block);
  }
  return findHiddenLogs(at, crawledFrom, firstServed);
}

/**
 * Finds what each target holds, from its history, and reads the balances at the snapshot's block.
 */
export async function takeInventories(
  at: Snapshot,
  targets: Target[],
  options: InventoryOptions = {},
): Promise<Inventory[]> {
  const { cache = NO_CACHE, only = [], tokens = [], assets = [], ignores = () => false } = options;
  const isIgnored = ({ token }: AssetId): boolean => token !== null && ignores(token);
  const named = new Set(only.filter((token) => token !== ZERO));
  // Endpoints limit the addresses of a log filter, so of the long list only the balances are read.
  const sought = unique([...named, ...tokens, ...majorTokens(at.id).values()]);
  const readsLongList = only.length === 0 && targets.length <= FEW_TARGETS;
  const checked = readsLongList ? unique([...sought, ...knownTokens(at.id)]) : sought;
  const prefetched =
    targets.length === 1 && options.prefetch
      ? await usePrefetched(at, options.prefetch)
      : undefined;
  // Proxies are resolved beside the logs. A failure becomes a gap, further down.
  const proxies = Promise.allSettled(targets.map(({ address }) => resolveProxy(at, address)));
  const resumed = await Promise.all(
    targets.map(({ address, fromBlock }) => resumeHistory(at, cache, address, fromBlock ?? 0)),
  );
  const readings = resumed.map(({ history }) => startReading(history));
  const cachedTo = readings.map(({ history }) => history.cursor);
  const notToSave = new Set(readings.filter((_, index) => !resumed[index]?.keep));
  const save = (reading: Reading): void => {
    if (notToSave.has(reading) || reading.focus || reading.doubts.length > 0) return;
    saveHistory(at, cache, historyUpTo(reading.history, reading.wholeUntil));
  };

  // The first block that some target's cached history does not cover.
  const firstUnread = Math.min(...readings.map(({ history }) => history.cursor + 1));
  if (firstUnread === 0) prefetched?.fill(readings);
  const { isQuick, tickets } = options;
  await readTransfers(at, readings, {
    knownTokens: sought,
    only,
    isQuick,
    tickets,
    save,
    crowded: prefetched?.crowded,
  });
  const crawled = readings.filter(
    ({ history, focusFrom }) => history.indexedTo !== at.block && focusFrom === undefined,
  );
  const findingHiddenGap = findHiddenGap(at, crawled, firstUnread);
  // A history that the balances may still add to is not ready for anything else.
  if (readings.every(({ history }) => history.indexedTo === null))
    options.onTransfers?.(readings, save);

  at.observer.progress('Reading balances');
  const candidates = zip(targets, readings).map(([{ address, expects = [] }, { history }]) => {
    const namedAssets = [...assets, ...(options.follow?.(address) ?? [])];
    const expectedTokens = expects.filter((token) => token !== ZERO);
    const wanted = candidatesFor(history, [...checked, ...expectedTokens], namedAssets);
    return options.watchesIgnored ? wanted : wanted.filter(({ id }) => !isIgnored(id));
  });
  const toRead = candidates.flatMap((wanted) => wanted.slice(0, MAX_ASSETS));
  const [rawBalances, reorgGap, hiddenGap, prefetchIsSound] = await Promise.all([
    readAssetBalances(at, toRead),
    replacedBlockGap(at),
    findingHiddenGap,
    prefetched?.isSound() ?? true,
    checksumMeanwhile(candidates.flat()),
  ]);
  if (!prefetchIsSound) return takeInventories(at, targets, { ...options, prefetch: undefined });

  const proxyResults = await proxies;
  const inventories = targets.map(async (target, index): Promise<Inventory> => {
    const reading = readings[index] as Reading;
    const wanted = candidates[index] as BalanceQuery[];
    // Each target's balances are the next ones in the list, so they are taken before the first
    // `await`.
    const targetBalances = rawBalances.splice(0, Math.min(wanted.length, MAX_ASSETS));
    const balances = targetBalances.filter(({ asset }) => !isIgnored(asset));
    const ignored = targetBalances
      .filter(({ asset, balance }) => balance && isIgnored(asset))
      .map(({ asset }) => asset);

    if (reading.history.indexedTo !== null) await fillIn(at, reading, balances);
    const result = await resolveBalances(at, reading.history, balances, named);
    if (hiddenGap && crawled.includes(reading) && isNewGap(reading, hiddenGap))
      reading.gaps.unshift(hiddenGap);
    if (reorgGap || hiddenGap) notToSave.add(reading);

    const proxy = proxyResults[index] as PromiseSettledResult<ProxyInfo | null>;
    const holder = checksum(target.address);
    const ticketed = isCrowded(reading.history.transfers)
      ? await tickets?.(target.address)
      : undefined;
    const focus = reading.focus ?? (ticketed && unique(ticketed.assets.map(tokenOrZero)));
    const chosen = focus && !isQuick ? focus.filter((token) => isChosen({ token }, only)) : only;
    if (ignores(ZERO)) result.balances = result.balances.filter(({ asset }) => asset.token);
    const unread = result.balances.filter(
      ({ asset, balance }) => balance === null && isChosen(asset, chosen),
    );

    const gaps = [
      ...historyGaps(at, reading, ignores, chosen),
      ...result.gaps,
      ...unread.map(
        ({ asset, problem }) => `${holder}: ${fullAssetName(asset)} is unread: ${problem}.`,
      ),
    ];
    if (proxy.status === 'rejected')
      gaps.push(`${holder}: its code is unread (${asRpcError(proxy.reason).said}). Scan again.`);
    if (reorgGap) gaps.push(reorgGap);
    if (wanted.length > MAX_ASSETS)
      gaps.push(
        `${holder}: only ${groupDigits(MAX_ASSETS)} assets were read. Choose some with --token.`,
      );
    const forget = (): void => {
      notToSave.add(reading);
      cache.drop(target.address);
    };
    return {
      ...result,
      gaps,
      target,
      only: chosen,
      isForTickets: ticketed !== undefined,
      ignored,
      reading,
      proxy: proxy.status === 'fulfilled' ? proxy.value : null,
      save: () => save(reading),
      forget,
      refill: () => fillIn(at, reading, balances),
    };
  });
  const taken = await Promise.all(inventories);

  // A long scan saves an index's list before the balances check it. What the index left out then,
  // it may list by now.
  const staleHolders: Address[] = [];
  for (const [{ doubts, history }, cursor] of zip(readings, cachedTo)) {
    const isOmittedFromCache = doubts.some(
      (doubt) => doubt.kind === 'index-omits' && doubt.block <= cursor,
    );
    if (isOmittedFromCache) staleHolders.push(history.holder);
  }
  if (staleHolders.length === 0) return taken;
  return takeInventories(at, targets, {
    ...options,
    prefetch: undefined,
    cache: forgetting(cache, staleHolders),
  });
}

export const isChosen = ({ token }: Pick<AssetId, 'token'>, only: Address[] = []): boolean =>
  only.length === 0 || only.includes(token ?? ZERO);
