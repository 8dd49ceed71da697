import { type Address, toAddress, ZERO } from '../model/address';
import { isLocalChain } from '../model/chains';
import { majorTokens } from '../model/tokens/known-tokens';
import { isPresent } from '../model/utils/collections';

export interface Market {
  /** Uniswap 2's factory. */
  pairs: Address;
  /** Uniswap 3's factory. */
  pools: Address;
  wrappedCoin: Address;
  /** Each counts as one dollar. */
  dollars: Address[];
}

const UNISWAP_3 = '0x1F98431c8aD98523631AE4a59f267346ea31F984';

// The factories match version 7.22.0 of @uniswap/sdk-core. The last of each is the wrapped coin's
// symbol or address.
const MARKETS: Record<number, [pairs: string, pools: string, wrappedCoin: string]> = {
  1: ['0x5C69bEe701ef814a2B6a3EDD4B1652CB9cc5aA6f', UNISWAP_3, 'WETH'],
  10: ['0x0c3c1c532F1e39EdF36BE9Fe0bE1410313E074Bf', UNISWAP_3, 'WETH'],
  56: [
    '0x8909Dc15e40173Ff4699343b6eB8132c65e18eC6',
    '0xdB1d10011AD0Ff90774D0C6Bb92e5C5c8b4461F7',
    'WBNB',
  ],
  137: ['0x9e5A52f57b3038F1B8EeE45F28b3C1967e22799C', UNISWAP_3, 'WMATIC'],
  8453: [
    '0x8909Dc15e40173Ff4699343b6eB8132c65e18eC6',
    '0x33128a8fC17869897dcE68Ed026d694621f6FDfD',
    'WETH',
  ],
  42161: ['0xf1D7CC64Fb4452F05c498126312eBE29f30Fbcf9', UNISWAP_3, 'WETH'],
  42220: [
    ZERO,
    '0xAfE208a311B21f13EF87E33A90049fC17A7acDEc',
    '0x471EcE3750Da237f93B8E339c536989b8978a438',
  ],
};

const DOLLARS = ['USDC', 'USDT', 'USDT0', 'DAI', 'USDC.e', 'USDbC', 'USDS', 'PYUSD', 'BUSD'];

export function marketOf(chainId: number): Market | undefined {
  // A development chain is often a fork of Ethereum, and otherwise has nothing at those addresses.
  const id = isLocalChain(chainId) ? 1 : chainId;
  const [pairs, pools, wrapped] = MARKETS[id] ?? [];
  if (!pairs || !pools || !wrapped) return undefined;
  const bySymbol = majorTokens(id);
  return {
    pairs: toAddress(pairs),
    pools: toAddress(pools),
    wrappedCoin: bySymbol.get(wrapped) ?? toAddress(wrapped),
    dollars: DOLLARS.map((symbol) => bySymbol.get(symbol)).filter(isPresent),
  };
}
