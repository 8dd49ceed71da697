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
import type { SourceOptions, Tickets } from '../history/sources/source';
import { type Address, checksum, ZERO } from '../model/address';
import { type Asset, type AssetId, fullAssetName, tokenOrZero } from '../model/asset';
import { type History, historyUpTo } from '../model/history';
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
  /** Tokens that the target is meant to hold; zero is the native coin. */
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
  /** What the target holds of the tokens that are passed over, where those are watched. */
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
function cacheWithout(cache: ScanCache, holders: Address[]): ScanCache {
  for (const holder of holders) cache.drop(holder);
  return {
    ...cache,
    load: (holder) => (holders.includes(holder) ? undefined : cache.load(holder)),
  };
}

/** Whether all new blocks were read from the node's logs, and not just a ticket's window. */
function isCrawled(at: Snapshot, { history, focusFrom }: Reading): boolean {
  return history.indexedTo !== at.block && focusFrom === undefined;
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

/** The targets' histories, and the way back into the cache for those that may go there. */
interface Histories {
  readings: Reading[];
  /** The last block of each reading that came from the cache. */
  cachedTo: number[];
  notToSave: Set<Reading>;
  save(reading: Reading): void;
}

async function resumeHistories(
  at: Snapshot,
  cache: ScanCache,
  targets: Target[],
): Promise<Histories> {
  const resumed = await Promise.all(
    targets.map(({ address, fromBlock }) => resumeHistory(at, cache, address, fromBlock ?? 0)),
  );
  const readings = resumed.map(({ history }) => startReading(history));
  const cachedTo = readings.map(({ history }) => history.cursor);
  const notToSave = new Set(readings.filter((_, index) => !resumed[index]?.keep));
  function save(reading: Reading): void {
    if (notToSave.has(reading) || reading.focus || reading.doubts.length > 0) return;
    saveHistory(at, cache, historyUpTo(reading.history, reading.wholeUntil));
  }
  return { readings, cachedTo, notToSave, save };
}

const withoutCoin = (tokens: Address[] = []): Address[] => tokens.filter((token) => token !== ZERO);

function isIgnored({ ignores }: InventoryOptions, { token }: AssetId): boolean {
  return token !== null && (ignores?.(token) ?? false);
}

/**
 * The tokens that no log has to name. Endpoints limit the addresses of a log filter, so only the
 * short list is `searched` in the history; of the long list only the balances are `checked`.
 */
function tokensToLookFor(
  chainId: number,
  targetCount: number,
  { only = [], tokens = [] }: InventoryOptions,
): { searched: Address[]; checked: Address[] } {
  const searched = unique([...withoutCoin(only), ...tokens, ...majorTokens(chainId).values()]);
  const checksLongList = only.length === 0 && targetCount <= FEW_TARGETS;
  const checked = checksLongList ? unique([...searched, ...knownTokens(chainId)]) : searched;
  return { searched, checked };
}

function balanceQueriesOf(
  { address, expects }: Target,
  history: History,
  checkedTokens: Address[],
  options: InventoryOptions,
): BalanceQuery[] {
  const { assets = [], follow, watchesIgnored } = options;
  const tokens = [...checkedTokens, ...withoutCoin(expects)];
  const namedAssets = [...assets, ...(follow?.(address) ?? [])];
  const queries = candidatesFor(history, tokens, namedAssets);
  return watchesIgnored ? queries : queries.filter(({ id }) => !isIgnored(options, id));
}

interface TargetBalances {
  rawBalances: Balance[];
  /** The target has more than MAX_ASSETS, and the balances of the others are unread. */
  hasTooManyAssets: boolean;
}

/** Reads the balances of all targets together, and gives each target its own. */
async function readBalancesByTarget(
  at: Snapshot,
  queriesByTarget: BalanceQuery[][],
): Promise<TargetBalances[]> {
  const withinLimit = queriesByTarget.flatMap((queries) => queries.slice(0, MAX_ASSETS));
  const balances = await readAssetBalances(at, withinLimit);
  return queriesByTarget.map((queries) => ({
    rawBalances: balances.splice(0, Math.min(queries.length, MAX_ASSETS)),
    hasTooManyAssets: queries.length > MAX_ASSETS,
  }));
}

/** All that has been read of one target. */
interface TargetReads extends TargetBalances {
  target: Target;
  reading: Reading;
  proxy: PromiseSettledResult<ProxyInfo | null>;
  /** A hidden gap in the node's logs concerns only a target whose transfers came from those. */
  wasCrawled: boolean;
}

/** The faults that were found in what the endpoint served for all targets. */
interface SharedGaps {
  reorgGap: string | undefined;
  hiddenGap: BlockGap | undefined;
}

/** The gaps in a target's balances and code. `balances` are those that are reported. */
function stateGaps(
  { target, proxy, hasTooManyAssets }: TargetReads,
  balances: Balance[],
  reorgGap: string | undefined,
): string[] {
  const holder = checksum(target.address);
  const gaps: string[] = [];
  for (const { asset, balance, problem } of balances) {
    if (balance === null) gaps.push(`${holder}: ${fullAssetName(asset)} is unread: ${problem}.`);
  }
  if (proxy.status === 'rejected') {
    gaps.push(`${holder}: its code is unread (${asRpcError(proxy.reason).said}). Scan again.`);
  }
  if (reorgGap) gaps.push(reorgGap);
  if (hasTooManyAssets) {
    gaps.push(
      `${holder}: only ${groupDigits(MAX_ASSETS)} assets were read. Choose some with --token.`,
    );
  }
  return gaps;
}

/** The tokens that were asked for, narrowed to those of the reading's focus or of the tickets. */
function reportedTokens(
  reading: Reading,
  tickets: Tickets | undefined,
  { only = [], isQuick }: InventoryOptions,
): Address[] {
  const ticketTokens = tickets && unique(tickets.assets.map(tokenOrZero));
  const focus = reading.focus ?? ticketTokens;
  if (!focus || isQuick) return only;
  return focus.filter((token) => isChosen({ token }, only));
}

async function inventoryOf(
  at: Snapshot,
  reads: TargetReads,
  { reorgGap, hiddenGap }: SharedGaps,
  { save, notToSave }: Histories,
  options: InventoryOptions,
): Promise<Inventory> {
  const { cache = NO_CACHE, ignores = () => false } = options;
  const { target, reading, rawBalances, proxy, wasCrawled } = reads;
  const { history } = reading;
  const balances = rawBalances.filter(({ asset }) => !isIgnored(options, asset));
  const ignored = rawBalances.filter(({ asset, balance }) => balance && isIgnored(options, asset));

  if (history.indexedTo !== null) await fillIn(at, reading, balances);
  const resolved = await resolveBalances(at, history, balances, new Set(withoutCoin(options.only)));
  if (hiddenGap && wasCrawled && isNewGap(reading, hiddenGap)) reading.gaps.unshift(hiddenGap);
  if (reorgGap || hiddenGap) notToSave.add(reading);

  const tickets = isCrowded(history.transfers)
    ? await options.tickets?.(target.address)
    : undefined;
  const only = reportedTokens(reading, tickets, options);
  const ignoresCoin = ignores(ZERO);
  if (ignoresCoin) resolved.balances = resolved.balances.filter(({ asset }) => asset.token);
  const reported = resolved.balances.filter(({ asset }) => isChosen(asset, only));
  return {
    ...resolved,
    gaps: [
      ...historyGaps(at, reading, ignores, only),
      ...resolved.gaps,
      ...stateGaps(reads, reported, reorgGap),
    ],
    target,
    only,
    isForTickets: tickets !== undefined,
    ignored: ignored.map(({ asset }) => asset),
    reading,
    proxy: proxy.status === 'fulfilled' ? proxy.value : null,
    save: () => save(reading),
    forget(): void {
      notToSave.add(reading);
      cache.drop(target.address);
    },
    refill: () => fillIn(at, reading, balances),
  };
}

/**
 * The holders whose cached history lacks a transfer. A long scan saves an index's list before the
 * balances check it, and what the index left out then, it may list by now.
 */
function holdersWithStaleCache({ readings, cachedTo }: Histories): Address[] {
  const holders: Address[] = [];
  for (const [{ doubts, history }, lastCached] of zip(readings, cachedTo)) {
    const isOmittedFromCache = doubts.some(
      (doubt) => doubt.kind === 'index-omits' && doubt.block <= lastCached,
    );
    if (isOmittedFromCache) holders.push(history.holder);
  }
  return holders;
}

/** Finds what each target holds, from its history, and reads its balances. */
export async function takeInventories(
  at: Snapshot,
  targets: Target[],
  options: InventoryOptions = {},
): Promise<Inventory[]> {
  const { cache = NO_CACHE, only = [], prefetch, isQuick, tickets } = options;
  const { searched, checked } = tokensToLookFor(at.id, targets.length, options);
  const prefetched =
    prefetch && targets.length === 1 ? await usePrefetched(at, prefetch) : undefined;
  // Proxies are resolved beside the logs. A failure becomes a gap, in `stateGaps`.
  const resolving = Promise.allSettled(targets.map(({ address }) => resolveProxy(at, address)));
  const histories = await resumeHistories(at, cache, targets);
  const { readings, cachedTo, save } = histories;

  const firstUncached = Math.min(...cachedTo) + 1;
  if (firstUncached === 0) prefetched?.fill(readings);
  await readTransfers(at, readings, {
    knownTokens: searched,
    only,
    isQuick,
    tickets,
    save,
    crowded: prefetched?.crowded,
  });
  const crawled = readings.filter((reading) => isCrawled(at, reading));
  const findingHiddenGap = findHiddenGap(at, crawled, firstUncached);
  // A history from an index is not ready for anything else, since the balances may add to it.
  const areReady = readings.every(({ history }) => history.indexedTo === null);
  if (areReady) options.onTransfers?.(readings, save);

  at.observer.progress('Reading balances');
  const queriesByTarget = zip(targets, readings).map(([target, { history }]) =>
    balanceQueriesOf(target, history, checked, options),
  );
  const [balancesByTarget, reorgGap, hiddenGap, isPrefetchSound] = await Promise.all([
    readBalancesByTarget(at, queriesByTarget),
    replacedBlockGap(at),
    findingHiddenGap,
    prefetched?.isSound() ?? true,
    checksumMeanwhile(queriesByTarget.flat()),
  ]);
  const withoutPrefetch = { ...options, prefetch: undefined };
  if (!isPrefetchSound) return takeInventories(at, targets, withoutPrefetch);

  const proxies = await resolving;
  const taking = zip(targets, readings).map(([target, reading], index) => {
    const reads: TargetReads = {
      ...(balancesByTarget[index] as TargetBalances),
      target,
      reading,
      proxy: proxies[index] as TargetReads['proxy'],
      wasCrawled: crawled.includes(reading),
    };
    return inventoryOf(at, reads, { reorgGap, hiddenGap }, histories, options);
  });
  const inventories = await Promise.all(taking);

  const stale = holdersWithStaleCache(histories);
  if (stale.length === 0) return inventories;
  return takeInventories(at, targets, { ...withoutPrefetch, cache: cacheWithout(cache, stale) });
}

export const isChosen = ({ token }: Pick<AssetId, 'token'>, only: Address[] = []): boolean =>
  only.length === 0 || only.includes(token ?? ZERO);
