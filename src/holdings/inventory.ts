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
import { readWanted, type Wanted } from './balances';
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
  /** Only these are reported; zero is the native coin. */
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
  /** Told when the transfers have been read, so that what needs only them need not wait for the balances. */
  onTransfers?(readings: Reading[], save: (reading: Reading) => void): void;
}

/** What one address holds. */
export interface Inventory extends ResolvedBalances {
  target: Target;
  /** What is reported: those that were asked for, and whose history was read. Empty for all. */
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

/** Only for speed: checksums take a while, and there is nothing else to do until the balances come. */
async function checksumMeanwhile(wanted: Wanted[]): Promise<void> {
  await nextTurn();
  await nextTurn();
  for (const { id } of wanted) if (id.token) checksum(id.token);
}

async function fillIn(at: Snapshot, reading: Reading, balances: Balance[]): Promise<void> {
  await (await import('../history/sources/fill-from-balances')).fillFromBalances(at, reading, balances);
}

/** Not before the holder's creation, and not where the endpoint has openly refused. */
function isNewGap({ createdAt = 0, gaps }: Reading, { from, to }: BlockGap): boolean {
  return to >= createdAt && !gaps.some((known) => known.from <= to && known.to >= from);
}

/** Drops these holders' histories. The cache that is returned lacks them even if their files could not be removed. */
function forgetting(cache: ScanCache, holders: Address[]): ScanCache {
  for (const holder of holders) cache.drop(holder);
  return { ...cache, load: (holder) => (holders.includes(holder) ? undefined : cache.load(holder)) };
}

/** Finds what each target holds, from its history, and reads the balances at the snapshot's block. */
export async function takeInventories(
  at: Snapshot,
  targets: Target[],
  options: InventoryOptions = {},
): Promise<Inventory[]> {
  const { cache = NO_CACHE, only = [], tokens = [], assets = [], ignores = () => false } = options;
  const named = new Set(only.filter((token) => token !== ZERO));
  // Endpoints limit the addresses of a log filter, so of the long list only the balances are read.
  const sought = unique([...named, ...tokens, ...majorTokens(at.id).values()]);
  const checked = only.length > 0 || targets.length > FEW_TARGETS ? sought : unique([...sought, ...knownTokens(at.id)]);
  const prefetched = targets.length === 1 && options.prefetch ? await usePrefetched(at, options.prefetch) : undefined;
  // It runs beside the logs, and fails, if it does, where it is awaited.
  const proxies = Promise.allSettled(targets.map(({ address }) => resolveProxy(at, address)));
  const resumed = await Promise.all(
    targets.map(({ address, fromBlock }) => resumeHistory(at, cache, address, fromBlock ?? 0)),
  );
  const readings = resumed.map(({ history }) => startReading(history));
  const cachedTo = readings.map(({ history }) => history.cursor);
  const unkept = new Set(zip(readings, resumed).flatMap(([reading, { keep }]) => (keep ? [] : [reading])));
  const save = (reading: Reading): void => {
    if (!unkept.has(reading) && !reading.focus && reading.doubts.length === 0)
      saveHistory(at, cache, historyUpTo(reading.history, reading.sound));
  };

  const oldest = Math.min(...readings.map(({ history }) => history.cursor + 1));
  if (oldest === 0) prefetched?.fill(readings);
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
  const firstSeen = crawled.map(
    ({ history }) => history.transfers.find(({ block }) => block >= oldest)?.block ?? at.block,
  );
  const served = firstSeen.reduce((a, b) => Math.min(a, b), at.block);
  const crawledFrom = crawled.reduce((first, { createdAt = oldest }) => Math.min(first, createdAt), at.block);
  const hidden = crawled.length > 0 ? findHiddenLogs(at, crawledFrom, served) : undefined;
  // A history that the balances may still add to is not ready for anything else.
  if (readings.every(({ history }) => history.indexedTo === null)) options.onTransfers?.(readings, save);

  at.observer.progress('Reading balances');
  const candidates = zip(targets, readings).map(([{ address, expects = [] }, { history }]) => {
    const wanted = [...assets, ...(options.follow?.(address) ?? [])];
    const all = candidatesFor(history, [...checked, ...expects.filter((token) => token !== ZERO)], wanted);
    return all.filter(({ id }) => !id.token || !ignores(id.token) || options.watchesIgnored);
  });
  const [raw, replaced, missing, prefetchIsSound] = await Promise.all([
    readWanted(
      at,
      candidates.flatMap((list) => list.slice(0, MAX_ASSETS)),
    ),
    replacedBlockGap(at),
    hidden,
    prefetched?.isSound() ?? true,
    checksumMeanwhile(candidates.flat()),
  ]);
  if (!prefetchIsSound) return takeInventories(at, targets, { ...options, prefetch: undefined });

  const settled = await proxies;
  const inventories = targets.map(async (target, index): Promise<Inventory> => {
    const reading = readings[index] as Reading;
    const wanted = candidates[index] as Wanted[];
    const read = raw.splice(0, Math.min(wanted.length, MAX_ASSETS));
    const own = read.filter(({ asset }) => !asset.token || !ignores(asset.token));
    const ignored = read.flatMap(({ asset, balance }) =>
      balance && asset.token && ignores(asset.token) ? [asset] : [],
    );
    if (reading.history.indexedTo !== null) await fillIn(at, reading, own);
    const result = await resolveBalances(at, reading.history, own, named);
    if (missing && crawled.includes(reading) && isNewGap(reading, missing)) reading.gaps.unshift(missing);
    if (replaced || missing) unkept.add(reading);
    const proxy = settled[index] as PromiseSettledResult<ProxyInfo | null>;
    const holder = checksum(target.address);
    const ticketed = isCrowded(reading.history.transfers) ? await tickets?.(target.address) : undefined;
    const focus = reading.focus ?? (ticketed && unique(ticketed.assets.map(tokenOrZero)));
    const chosen = isQuick ? only : (focus?.filter((token) => isChosen({ token }, only)) ?? only);
    if (ignores(ZERO)) result.balances = result.balances.filter(({ asset }) => asset.token);
    const unread = result.balances.filter(({ asset, balance }) => balance === null && isChosen(asset, chosen));
    const gaps = [
      ...historyGaps(at, reading, ignores, chosen),
      ...result.gaps,
      ...unread.map(({ asset, problem }) => `${holder}: ${fullAssetName(asset)} is unread: ${problem}.`),
    ];
    if (proxy.status === 'rejected')
      gaps.push(`${holder}: its code is unread (${asRpcError(proxy.reason).said}). Scan again.`);
    if (replaced) gaps.push(replaced);
    if (wanted.length > MAX_ASSETS)
      gaps.push(`${holder}: only ${groupDigits(MAX_ASSETS)} assets were read. Choose some with --token.`);
    const forget = (): void => {
      unkept.add(reading);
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
      refill: () => fillIn(at, reading, own),
    };
  });
  const taken = await Promise.all(inventories);
  // A long scan saves an index's list before the balances check it. What that left out may be listed by now.
  const lacking = zip(readings, cachedTo).flatMap(([{ doubts, history }, cursor]) =>
    doubts.some((doubt) => doubt.kind === 'index-omits' && doubt.block <= cursor) ? [history.holder] : [],
  );
  if (lacking.length === 0) return taken;
  return takeInventories(at, targets, { ...options, prefetch: undefined, cache: forgetting(cache, lacking) });
}

export const isChosen = ({ token }: Pick<AssetId, 'token'>, only: Address[] = []): boolean =>
  only.length === 0 || only.includes(token ?? ZERO);
