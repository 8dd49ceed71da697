import { chainOfExplorer } from '../model/chains';

interface ChainHints {
  id: number;
  /** EIP-3770 short names. */
  prefixes: string[];
  /** Explorers besides the chain's usual one. */
  hosts?: string[];
}

const CHAINS: ChainHints[] = [
  { id: 1, prefixes: ['eth'], hosts: ['eth.blockscout.com'] },
  { id: 10, prefixes: ['oeth'], hosts: ['optimism.blockscout.com'] },
  { id: 56, prefixes: ['bnb'] },
  { id: 97, prefixes: ['bnbt'] },
  { id: 100, prefixes: ['gno'], hosts: ['gnosis.blockscout.com'] },
  { id: 137, prefixes: ['matic', 'pol'], hosts: ['polygon.blockscout.com'] },
  { id: 250, prefixes: ['ftm'] },
  { id: 324, prefixes: ['zksync'] },
  { id: 1101, prefixes: ['zkevm'] },
  { id: 5000, prefixes: ['mantle', 'mnt'] },
  { id: 8453, prefixes: ['base'], hosts: ['base.blockscout.com'] },
  { id: 17000, prefixes: ['holesky'] },
  { id: 42161, prefixes: ['arb1'], hosts: ['arbitrum.blockscout.com'] },
  { id: 42220, prefixes: ['celo'] },
  { id: 43114, prefixes: ['avax'], hosts: ['snowscan.xyz'] },
  { id: 59144, prefixes: ['linea'] },
  { id: 84532, prefixes: ['basesep'] },
  { id: 421614, prefixes: ['arb-sep'] },
  { id: 534352, prefixes: ['scr'] },
  { id: 11155111, prefixes: ['sep'], hosts: ['eth-sepolia.blockscout.com'] },
  { id: 11155420, prefixes: ['opsep'], hosts: ['sepolia-optimism.etherscan.io'] },
];
/** `eip155:8453` */
const CAIP_PREFIX = /^eip155:([1-9]\d{0,14})$/;
/** `Solana`, `cosmos:cosmoshub-4`. */
const NON_EVM_CHAIN =
  /^(solana|bitcoin|tron|ton|sui|aptos|near|cosmos|starknet|stellar|cardano)(:|$)/i;

/** The chain that an EIP-3770 prefix (`eth`) or a CAIP-10 prefix (`eip155:1`) names. */
export function chainOfPrefix(prefix: string): number | undefined {
  const lower = prefix.toLowerCase();
  const id = CAIP_PREFIX.exec(lower)?.[1];
  if (id) return Number(id);
  return CHAINS.find(({ prefixes }) => prefixes.includes(lower))?.id;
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
export const isNonEvmChain = (name: string): boolean => NON_EVM_CHAIN.test(name);

/** Hosts match whole, since a subdomain of an explorer is often another chain. */
export function chainOfHost(host: string): number | undefined {
  const bare = host.replace(/^www\./, '');
  return CHAINS.find(({ hosts }) => hosts?.includes(bare))?.id ?? chainOfExplorer(bare);
}
