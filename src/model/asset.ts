import { type Address, shorten, toAddress, ZERO } from './address';

export type Standard = 'native' | 'erc20' | 'erc721' | 'erc1155';

/** How the shipped contracts number the standards. */
export const KIND: Record<Standard, number> = { native: 0, erc20: 1, erc721: 2, erc1155: 3 };

export interface AssetId {
  standard: Standard;
  token: Address | null;
  /** Null on an ERC-721 means the collection as a whole. */
  tokenId: bigint | null;
}

export interface Asset extends AssetId {
  symbol: string | null;
  decimals: number | null;
  /** NFTs from before ERC-721, which move by `transfer(to,id)` or `transferPunk(to,id)`. */
  dialect?: 'early' | 'punks';
}

const COINS: Record<number, string> = { 56: 'BNB', 100: 'xDAI', 137: 'POL', 42220: 'CELO', 43114: 'AVAX' };

export function nativeAsset(chainId: number): Asset {
  return { standard: 'native', token: null, tokenId: null, symbol: COINS[chainId] ?? 'ETH', decimals: 18 };
}

/** An asset as JSON gives it. */
export interface ReportedAsset {
  standard: string;
  token: string | null;
  tokenId: string | null;
  symbol: string | null;
  decimals: number | null;
}

export const assetOf = ({ standard, token, tokenId, symbol, decimals }: ReportedAsset): Asset => ({
  standard: standard as Standard,
  token: token === null ? null : toAddress(token),
  tokenId: tokenId === null ? null : BigInt(tokenId),
  symbol,
  decimals,
});

export const assetKey = ({ token, tokenId }: AssetId): string => `${token ?? 'native'}/${tokenId ?? ''}`;

/** Contracts and token filters name the native coin by address zero. */
export const tokenOrZero = (asset: AssetId): Address => asset.token ?? ZERO;

export const isNft = (asset: AssetId): boolean => asset.standard === 'erc721' || asset.standard === 'erc1155';

export function assetName({ symbol, token, tokenId }: Asset): string {
  const name = symbol ?? shorten(token ?? ZERO);
  return tokenId === null ? name : `${name} #${tokenId}`;
}

/** Exact, with no grouping, so that it can be typed back. */
export function decimalAmount(amount: bigint, decimals: number | null): string {
  if (!decimals) return amount.toString();
  const digits = amount.toString().padStart(decimals + 1, '0');
  return `${digits.slice(0, -decimals)}.${digits.slice(-decimals)}`.replace(/\.?0*$/, '');
}

export function describeAmount(amount: bigint, asset: Asset): string {
  if (asset.standard === 'erc721' && asset.tokenId !== null) return assetName(asset);
  if (isNft(asset)) return `${amount} × ${assetName(asset)}`;
  if (asset.decimals === null) return `${amount} base units of ${assetName(asset)}`;
  return `${decimalAmount(amount, asset.decimals)} ${assetName(asset)}`;
}
