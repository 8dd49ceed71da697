import type { Address } from '../model/address';
import { type AssetId, assetKey, isMultiToken } from '../model/asset';
import type { History } from '../model/history';
import { unique, uniqueBy } from '../model/utils/collections';
import type { BalanceQuery } from './balances';

/** One address may be asked about under two standards, so the standard is part of the key. */
const keyOf = (id: AssetId): string => id.standard + assetKey(id);

/**
 * The assets whose balances are worth reading: the coin, those that are named, and those that the
 * logs show.
 */
export function candidatesFor(
  { holder, transfers, oversized }: History,
  tokens: Address[],
  assets: AssetId[],
): BalanceQuery[] {
  const tokenTransfers = transfers.filter(({ token }) => token !== null);
  const logged = uniqueBy(tokenTransfers, keyOf);
  const loggedOrNamed = [...logged, ...assets];
  const multiTokens = new Set(
    loggedOrNamed.filter(({ standard }) => isMultiToken(standard)).map(({ token }) => token),
  );
  const collections = loggedOrNamed
    .filter(({ standard }) => standard === 'erc721')
    .map(({ token }) => token as Address);
  // Asking a collection for its count shows NFTs that no log gave.
  const counted = unique([...tokens, ...collections, ...oversized.keys()]).filter(
    (token) => !multiTokens.has(token),
  );
  const ids: AssetId[] = [
    { standard: 'native', token: null, tokenId: null },
    ...counted.map((token) => ({ standard: 'erc20' as const, token, tokenId: null })),
    ...assets,
    ...logged.filter(({ tokenId }) => tokenId === null),
    ...logged.filter(({ tokenId }) => tokenId !== null),
  ];
  return uniqueBy(ids, keyOf).map(({ standard, token, tokenId }) => ({
    holder,
    id: { standard, token, tokenId },
  }));
}
