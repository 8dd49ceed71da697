import type { AssetFacts } from '../books/facts';
import type { Reading } from '../history/sources/logs';
import { checksum } from '../model/address';
import { assetName } from '../model/asset';

/** The gap to report when the whole history was read, and no log shows a token that is held arriving at all. */
export function unloggedGap({ history, gaps }: Reading, { asset, transfers }: AssetFacts): string | undefined {
  const isCollection = asset.standard === 'erc721' && asset.tokenId === null;
  if (!asset.token || transfers.length > 0 || isCollection || history.from > 0 || gaps.length > 0) return undefined;
  return `${checksum(history.holder)} holds ${assetName(asset)} (${checksum(asset.token)}), but no log shows it arriving. If the endpoint prunes history, use one that keeps it all.`;
}
