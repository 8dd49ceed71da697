import { chainOfExplorer } from '../model/chains';

/** Chain id, EIP-3770 short names, and the hosts of explorers besides its usual one. */
const CHAINS: [number, string[], string[]?][] = [
  [1, ['eth'], ['eth.blockscout.com']],
  [10, ['oeth'], ['optimism.blockscout.com']],
  [56, ['bnb']],
  [97, ['bnbt']],
  [100, ['gno'], ['gnosis.blockscout.com']],
  [137, ['matic', 'pol'], ['polygon.blockscout.com']],
  [250, ['ftm']],
  [324, ['zksync']],
  [1101, ['zkevm']],
  [5000, ['mantle', 'mnt']],
  [8453, ['base'], ['base.blockscout.com']],
  [17000, ['holesky']],
  [42161, ['arb1'], ['arbitrum.blockscout.com']],
  [42220, ['celo']],
  [43114, ['avax'], ['snowscan.xyz']],
  [59144, ['linea']],
  [84532, ['basesep']],
  [421614, ['arb-sep']],
  [534352, ['scr']],
  [11155111, ['sep'], ['eth-sepolia.blockscout.com']],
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
export const chainOfName = (name: string): number | undefined =>
  NAMES.get(name.toLowerCase()) ?? chainOfPrefix(name);

/** Chains with no EVM, which lists for several chains include. */
export const isOtherKindOfChain = (name: string): boolean =>
  /^(solana|bitcoin|tron|ton|sui|aptos|near|cosmos|starknet|stellar|cardano)(:|$)/i.test(name);

/** Hosts match whole, since a subdomain of an explorer is often another chain. */
export function chainOfHost(host: string): number | undefined {
  const bare = host.replace(/^www\./, '');
  return CHAINS.find(([, , hosts]) => hosts?.includes(bare))?.[0] ?? chainOfExplorer(bare);
}
