// The known tokens are those of Uniswap's default list.
import type { Address } from '../address';

type Listed = [symbol: string, address: Address];

/** The build fills this from @uniswap/default-token-list. */
declare const TOKENS_JSON: string;

/** The few that everyone knows by their symbols. Reports show any other with its address. */
const MAJOR = [
  ...['USDC', 'USDC.e', 'USDbC', 'USDT', 'USDT0', 'DAI', 'USDS', 'PYUSD', 'BUSD', 'EURC'],
  ...['WETH', 'WBTC', 'cbBTC', 'WBNB', 'WMATIC', 'AAVE', 'ARB', 'LINK', 'OP', 'SHIB', 'UNI'],
];

let byChain: Record<number, Listed[]> | undefined;

function allTokens(): Record<number, Listed[]> {
  byChain ??= JSON.parse(TOKENS_JSON) as Record<number, Listed[]>;
  return byChain;
}

const listedOn = (chainId: number): Listed[] => allTokens()[chainId] ?? [];
const majorAmong = (tokens: Listed[]): Listed[] =>
  tokens.filter(([symbol]) => MAJOR.includes(symbol));

export const knownTokens = (chainId: number): Address[] =>
  listedOn(chainId).map(([, address]) => address);

export const majorTokens = (chainId: number): Map<string, Address> =>
  new Map(majorAmong(listedOn(chainId)));

/** In any letter case. A few symbols belong to two tokens. */
export const knownTokensCalled = (chainId: number, typed: string): Address[] =>
  listedOn(chainId)
    .filter(([symbol]) => symbol.toLowerCase() === typed.toLowerCase())
    .map(([, address]) => address);

/** What a fake may pose as: this chain's known tokens, and the major ones of any chain. */
export const knownSymbols = (chainId: number): string[] => [
  ...MAJOR,
  ...listedOn(chainId).map(([symbol]) => symbol),
];

let majorOnAnyChain: Set<Address> | undefined;

/**
 * On any chain: only a token's own deployer could put another contract at its address elsewhere.
 */
export function isMajorToken(token: Address): boolean {
  majorOnAnyChain ??= new Set(
    majorAmong(Object.values(allTokens()).flat()).map(([, address]) => address),
  );
  return majorOnAnyChain.has(token);
}
