import { type Address, toAddress } from './address';

// Checked on every scan, so that they are found even where logs are not.
// Each address matches version 22.21.0 of the Uniswap Labs default token list.
const TOKENS: Record<number, Record<string, string>> = {
  // Ethereum
  1: {
    AAVE: '0x7Fc66500c84A76Ad7e9c93437bFc5Ac33E2DDaE9',
    DAI: '0x6B175474E89094C44Da98b954EedeAC495271d0F',
    LINK: '0x514910771AF9Ca656af840dff83E8264EcF986CA',
    PYUSD: '0x6c3ea9036406852006290770BEdFcAbA0e23A0e8',
    SHIB: '0x95aD61b0a150d79219dCF64E1E6Cc01f0B64C4cE',
    UNI: '0x1f9840a85d5aF5bf1D1762F925BDADdC4201F984',
    USDC: '0xA0b86991c6218b36c1d19D4a2e9Eb0cE3606eB48',
    USDS: '0xdC035D45d973E3EC169d2276DDab16f1e407384F',
    USDT: '0xdAC17F958D2ee523a2206206994597C13D831ec7',
    WBTC: '0x2260FAC5E5542a773Aa44fBCfeDf7C193bc2C599',
    WETH: '0xC02aaA39b223FE8D0A0e5C4F27eAD9083C756Cc2',
  },
  // Optimism
  10: {
    DAI: '0xDA10009cBd5D07dd0CeCc66161FC93D7c9000da1',
    OP: '0x4200000000000000000000000000000000000042',
    USDC: '0x0b2C639c533813f4Aa9D7837CAf62653d097Ff85',
    'USDC.e': '0x7F5c764cBc14f9669B88837ca1490cCa17c31607',
    USDT: '0x94b008aA00579c1307B0EF2c499aD98a8ce58e58',
    USDT0: '0x01bFF41798a0BcF287b996046Ca68b395DbC1071',
    WBTC: '0x68f180fcCe6836688e9084f035309E29Bf0A2095',
    WETH: '0x4200000000000000000000000000000000000006',
  },
  // BNB Chain
  56: {
    BUSD: '0xe9e7CEA3DedcA5984780Bafc599bD69ADd087D56',
    DAI: '0x1AF3F329e8BE154074D8769D1FFa4eE058B1DBc3',
    USDC: '0x8AC76a51cc950d9822D68b83fE1Ad97B32Cd580d',
    USDT: '0x55d398326f99059fF775485246999027B3197955',
    WBNB: '0xbb4CdB9CBd36B01bD1cBaEBF2De08d9173bc095c',
    WETH: '0x2170Ed0880ac9A755fd29B2688956BD959F933F8',
  },
  // Polygon
  137: {
    DAI: '0x8f3Cf7ad23Cd3CaDbD9735AFf958023239c6A063',
    USDC: '0x3c499c542cEF5E3811e1192ce70d8cC03d5c3359',
    'USDC.e': '0x2791Bca1f2de4661ED88A30C99A7a9449Aa84174',
    USDT: '0xc2132D05D31c914a87C6611C10748AEb04B58e8F',
    WBTC: '0x1BFD67037B42Cf73acF2047067bd4F2C47D9BfD6',
    WETH: '0x7ceB23fD6bC0adD59E62ac25578270cFf1b9f619',
    WMATIC: '0x0d500B1d8E8eF31E21C99d1Db9A6444d3ADf1270',
  },
  // Base
  8453: {
    cbBTC: '0xcbB7C0000aB88B473b1f5aFd9ef808440eed33Bf',
    DAI: '0x50c5725949A6F0c72E6C4a641F24049A917DB0Cb',
    EURC: '0x60a3E35Cc302bFA44Cb288Bc5a4F316Fdb1adb42',
    USDbC: '0xd9aAEc86B65D86f6A7B5B1b0c42FFA531710b6CA',
    USDC: '0x833589fCD6eDb6E08f4c7C32D4f71b54bdA02913',
    WETH: '0x4200000000000000000000000000000000000006',
  },
  // Arbitrum
  42161: {
    ARB: '0x912CE59144191C1204E64559FE8253a0e49E6548',
    DAI: '0xDA10009cBd5D07dd0CeCc66161FC93D7c9000da1',
    USDC: '0xaf88d065e77c8cC2239327C5EDb3A432268e5831',
    'USDC.e': '0xFF970A61A04b1cA14834A43f5dE4533eBDDB5CC8',
    USDT0: '0xFd086bC7CD5C481DCC9C85ebE478A1C0b69FCbb9',
    WBTC: '0x2f2a2543B76A4166549F7aaB2e75Bef0aefC5B0f',
    WETH: '0x82aF49447D8a07e3bd95BD0d56f35241523fBab1',
  },
  // Celo
  42220: {
    USDC: '0xcebA9300f2b948710d2653dD7B07f33A8B32118C',
    USDT: '0x48065fbBE25f71C9282ddf5e1cD6D6A887483D5e',
    WETH: '0x2DEf4285787d58a2f811AF24755A8150622f4361',
  },
};

export const wellKnownTokens = (chainId: number): Address[] => Object.values(TOKENS[chainId] ?? {}).map(toAddress);

export const wellKnownBySymbol = (chainId: number): Map<string, Address> =>
  new Map(Object.entries(TOKENS[chainId] ?? {}).map(([symbol, address]) => [symbol, toAddress(address)]));

export const wellKnownSymbols = (): string[] => Object.values(TOKENS).flatMap(Object.keys);

let everywhere: Set<Address> | undefined;

/** On any chain: only a token's own deployer could put another contract at its address elsewhere. */
export function isWellKnown(token: Address): boolean {
  everywhere ??= new Set(Object.values(TOKENS).flatMap(Object.values).map(toAddress));
  return everywhere.has(token);
}
