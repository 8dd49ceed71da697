/** Chain id, EIP-3770 short names, explorer hosts. */
const CHAINS: [number, string[], string[]][] = [
  [1, ['eth'], ['etherscan.io', 'eth.blockscout.com']],
  [10, ['oeth'], ['optimistic.etherscan.io', 'optimism.blockscout.com']],
  [56, ['bnb'], ['bscscan.com']],
  [97, ['bnbt'], ['testnet.bscscan.com']],
  [100, ['gno'], ['gnosisscan.io', 'gnosis.blockscout.com']],
  [137, ['matic', 'pol'], ['polygonscan.com', 'polygon.blockscout.com']],
  [250, ['ftm'], ['ftmscan.com']],
  [324, ['zksync'], ['explorer.zksync.io']],
  [1101, ['zkevm'], ['zkevm.polygonscan.com']],
  [5000, ['mantle', 'mnt'], ['mantlescan.xyz']],
  [8453, ['base'], ['basescan.org', 'base.blockscout.com']],
  [17000, ['holesky'], ['holesky.etherscan.io']],
  [42161, ['arb1'], ['arbiscan.io', 'arbitrum.blockscout.com']],
  [42220, ['celo'], ['celoscan.io']],
  [43114, ['avax'], ['snowtrace.io', 'snowscan.xyz']],
  [59144, ['linea'], ['lineascan.build']],
  [84532, ['basesep'], ['sepolia.basescan.org']],
  [421614, ['arb-sep'], ['sepolia.arbiscan.io']],
  [534352, ['scr'], ['scrollscan.com']],
  [11155111, ['sep'], ['sepolia.etherscan.io', 'eth-sepolia.blockscout.com']],
  [11155420, ['opsep'], ['sepolia-optimism.etherscan.io']],
];

/** The chain that an EIP-3770 prefix (`eth`) or a CAIP-10 prefix (`eip155:1`) names. */
export function chainOfPrefix(prefix: string): number | undefined {
  const lower = prefix.toLowerCase();
  const id = /^eip155:([1-9]\d{0,14})$/.exec(lower)?.[1];
  return id ? Number(id) : CHAINS.find(([, prefixes]) => prefixes.includes(lower))?.[0];
}

const NAMES = new Map(
  Object.entries({
    ethereum: 1,
    optimism: 10,
    bsc: 56,
    gnosis: 100,
    polygon: 137,
    arbitrum: 42161,
    avalanche: 43114,
    sepolia: 11155111,
  }),
);

/** The chain that a list calls by its name or its prefix. */
export const chainOfName = (name: string): number | undefined => NAMES.get(name.toLowerCase()) ?? chainOfPrefix(name);

/** Chains with no EVM, which lists for several chains include. */
export const isOtherKindOfChain = (name: string): boolean =>
  /^(solana|bitcoin|tron|ton|sui|aptos|near|cosmos|starknet|stellar|cardano)(:|$)/i.test(name);

/** Hosts match whole, since a subdomain of an explorer is often another chain. */
export function chainOfHost(host: string): number | undefined {
  return CHAINS.find(([, , hosts]) => hosts.includes(host.replace(/^www\./, '')))?.[0];
}

export function explorerOf(chainId: number): string | undefined {
  const host = CHAINS.find(([id]) => id === chainId)?.[2][0];
  return host && `https://${host}`;
}
