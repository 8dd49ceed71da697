import { type Address, checksum, shorten, toAddress, ZERO } from './address';
import { coinSymbol } from './chains';
import { isMajorToken } from './tokens/known-tokens';
import { isLure } from './tokens/lure';
import { groupDigits } from './utils/text';

export const STANDARDS = ['native', 'erc20', 'erc721', 'erc1155', 'erc6909'] as const;
export type Standard = (typeof STANDARDS)[number];

/**
 * How the shipped contracts number the standards. They cannot move an ERC-6909, so its number is
 * one that none has.
 */
export const KIND: Record<Standard, number> = {
  native: 0,
  erc20: 1,
  erc721: 2,
  erc1155: 3,
  erc6909: 5,
};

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

export function nativeAsset(chainId: number): Asset {
  return {
    standard: 'native',
    token: null,
    tokenId: null,
    symbol: coinSymbol(chainId),
    decimals: 18,
  };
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

export const assetKey = ({ token, tokenId }: AssetId): string =>
  `${token ?? 'native'}/${tokenId ?? ''}`;

/** Contracts and token filters name the native coin by address zero. */
export const tokenOrZero = (asset: AssetId): Address => asset.token ?? ZERO;

/** Such a token keeps a balance of each id. */
export const isMultiToken = (standard: Standard): boolean =>
  standard === 'erc1155' || standard === 'erc6909';

export const isNft = ({ standard }: AssetId): boolean =>
  standard === 'erc721' || isMultiToken(standard);

/**
 * A token chooses its own symbol, so any but a major one is shown with its address. A symbol that
 * lures the reader to a site is not shown at all.
 */
export function assetName(
  { symbol, token, tokenId }: Asset,
  write: (token: Address) => string = shorten,
): string {
  const id = tokenId === null ? '' : ` #${tokenId}`;
  if (token === null) return `${symbol}`;
  if (symbol === null || isLure(symbol)) return write(token) + id;
  const isShortForm = write === shorten;
  if (isMajorToken(token) && isShortForm) return symbol + id;
  return `${symbol}${id} (${write(token)})`;
}

export const fullAssetName = (asset: Asset): string => assetName(asset, checksum);

/** Exact, with no grouping, so that it can be typed back. */
export function decimalAmount(amount: bigint, decimals: number | null): string {
  if (!decimals) return amount.toString();
  const digits = amount.toString().padStart(decimals + 1, '0');
  const whole = digits.slice(0, -decimals);
  const fraction = digits.slice(-decimals).replace(/0+$/, '');
  return fraction ? `${whole}.${fraction}` : whole;
}

/** Exact, with thousands grouped: how an amount is written wherever people read it. */
export function readableAmount(amount: string | bigint, decimals: number | null): string {
  return decimalAmount(BigInt(amount), decimals).replace(/^\d+/, groupDigits);
}

export function describeAmount(
  amount: bigint,
  asset: Asset,
  name: string = assetName(asset),
): string {
  if (asset.standard === 'erc721' && asset.tokenId !== null) return name;
  const figure = readableAmount(amount, asset.decimals);
  if (isNft(asset)) return `${figure} × ${name}`;
  if (asset.decimals === null) return `${figure} base units of ${name}`;
  return `${figure} ${name}`;
}

/** Whole dollars from 100 up, and cents below. */
export function describeUsd(usd: number): string {
  if (usd >= 1e15) return 'more than $1,000,000,000,000,000';
  return usd >= 99.995 ? `$${groupDigits(Math.round(usd))}` : `$${usd.toFixed(2)}`;
}
