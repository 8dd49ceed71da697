import { type Address, type Hex, ZERO } from '../model/address';
import { type Asset, nativeAsset } from '../model/asset';
import { plainText } from '../model/utils/text';
import { asNumber, selectorOf } from './abi';
import type { Snapshot } from './chain';
import { type Read, readData } from './read';

const MAX_SYMBOL = 32;
/** 10^77 is the largest power of ten in a uint256. */
const MAX_DECIMALS = 77n;

export const symbolRead = (to: Address): Read => ({ to, data: selectorOf('symbol()'), size: 128 });
export const decimalsRead = (to: Address): Read => ({ to, data: selectorOf('decimals()') });

/** Reads a string, however long it claims to be, or a bytes32 as MKR has it. */
export function asSymbol(data: Hex | null): string | null {
  if (!data || data.length < 66) return null;
  const isString = data.length >= 130 && asNumber(data) === 32n;
  const length = isString ? Math.min(64, Number(asNumber(`0x${data.slice(66)}`))) : 32;
  const start = isString ? 130 : 2;
  const text = Buffer.from(data.slice(start, start + 2 * length), 'hex').toString();
  return plainText(text.replaceAll('\ufffd', ''), MAX_SYMBOL) || null;
}

export function asDecimals(data: Hex | null): number | null {
  const decimals = asNumber(data);
  return decimals !== null && decimals <= MAX_DECIMALS ? Number(decimals) : null;
}

/** An ERC-20 with its symbol and decimals, or for address zero the native coin. */
export async function readFungible(at: Snapshot, token: Address): Promise<Asset> {
  if (token === ZERO) return nativeAsset(at.id);
  const [symbol = null, decimals = null] = await readData(at, [
    symbolRead(token),
    decimalsRead(token),
  ]);
  return {
    standard: 'erc20',
    token,
    tokenId: null,
    symbol: asSymbol(symbol),
    decimals: asDecimals(decimals),
  };
}
