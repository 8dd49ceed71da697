import type { Address } from '../model/address';
import { type AssetId, assetKey, isMultiToken } from '../model/asset';
import type { History } from '../model/history';
import { unique, uniqueBy } from '../model/utils/collections';
import type { Wanted } from './balances';

/** The assets whose balances are worth reading: the coin, those that are named, and those that the logs show. */
export function candidatesFor(
  { holder, transfers, oversized }: History,
  tokens: Address[],
  assets: AssetId[],
): Wanted[] {
  const logged = uniqueBy(
    transfers.filter(({ token }) => token !== null),
    (id) => id.standard + assetKey(id),
  );
  const multi = new Set(
    [...logged, ...assets].filter(({ standard }) => isMultiToken(standard)).map(({ token }) => token),
  );
  const collections = [...logged, ...assets]
    .filter(({ standard }) => standard === 'erc721')
    .map(({ token }) => token as Address);
  // Asking a collection for its count shows NFTs that no log gave.
  const counted = unique([...tokens, ...collections, ...oversized.keys()]).filter((token) => !multi.has(token));
  const ids: AssetId[] = [
    { standard: 'native', token: null, tokenId: null },
    ...counted.map((token) => ({ standard: 'erc20' as const, token, tokenId: null })),
    ...assets,
    ...logged.toSorted((a, b) => Number(a.tokenId !== null) - Number(b.tokenId !== null)),
  ];
  return uniqueBy(ids, (id) => id.standard + assetKey(id)).map(({ standard, token, tokenId }) => ({
    holder,
    id: { standard, token, tokenId },
  }));
}
