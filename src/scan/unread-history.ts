import type { Profile } from '../authority/profile';
import type { AssetFacts } from '../books/facts';
import type { AssetBooks } from '../books/rules/evidence';
import { hasBusinessEvents } from '../history/logs/own-events';
import type { Reading } from '../history/reading';
import type { Inventory } from '../holdings/inventory';
import { checksum } from '../model/address';
import { fullAssetName } from '../model/asset';
import type { Holding } from '../model/holding';

/**
 * The gap to report when the whole history was read, and no log shows a token that is held arriving
 * at all.
 */
function unloggedGap(
  { history, gaps }: Reading,
  { asset, transfers, isPartlyUnread }: AssetFacts,
): string | undefined {
  const isCollection = asset.standard === 'erc721' && asset.tokenId === null;
  if (!asset.token || isCollection || transfers.length > 0) return undefined;
  const isWholeHistory = history.from === 0 && gaps.length === 0 && !isPartlyUnread;
  if (!isWholeHistory) return undefined;
  return `${checksum(history.holder)} holds ${fullAssetName(asset)}, but no log shows it arriving. If the endpoint prunes history, use one that keeps it all.`;
}

/** The tokens that no log shows arriving, each with its gap. */
export function unloggedTokens(
  { reading, forget }: Inventory,
  held: AssetBooks[],
): Map<AssetBooks, string> {
  const unlogged = new Map<AssetBooks, string>();
  for (const assetBooks of held) {
    const gap = unloggedGap(reading, assetBooks.facts);
    if (gap !== undefined) unlogged.set(assetBooks, gap);
  }
  // The endpoint may have hidden logs, so the history is not cached for a scan with another
  // endpoint.
  if (unlogged.size > 0) forget();
  return unlogged;
}

/**
 * The gap to report when something is stuck because nothing ties the contract to it, and a log that
 * does may be unread. The config's list of what it uses answers that.
 */
export function unreadBusinessGap(
  { reading, target }: Inventory,
  { codes }: Profile,
  holdings: Holding[],
): string[] {
  const { history, focus, focusFrom } = reading;
  const { holder, cutFrom, recentCalls } = history;
  // A search of balances reads too few logs to show whether the contract has any business, so its
  // code is asked.
  const hasBusiness =
    recentCalls.length > 0 || (history.searchedTo !== null && hasBusinessEvents(codes));
  const isCut = cutFrom !== null && hasBusiness && !focusFrom && !target.expects?.length;
  const hasForeignToken = holdings.some(
    ({ evidence, asset }) => evidence === 'foreign' && asset.token,
  );
  if (!isCut || !hasForeignToken) return [];
  const why =
    history.sampledFrom === null
      ? 'it logs too much to read it all'
      : 'the endpoint serves few of its own logs';
  const orElse = focus ? ', or scan it for all tokens, which reads more' : '';
  return [
    `${checksum(holder)}: ${why}, so a token that it names only there would pass for stuck. List the tokens that it uses under expects${orElse}.`,
  ];
}
