/** The config, checked: addresses are checksummed, and names in lists are resolved. */
export interface Config {
  path: string | null;
  defaultNetwork?: string;
  stateDir?: string;
  addresses: Record<string, string>;
  networks: Record<string, NetworkConfig>;
}

export interface NetworkConfig {
  name: string;
  /** As written, with references to the environment: see `resolveUrls`. */
  urls: string[];
  chainId?: number;
  /** The site that reports link to. */
  explorer?: string;
  /** A name or a URL, as written: see `withVariables`. */
  explorerApi?: string;
  tokens: string[];
  /** For audits. Thresholds are by token, in whole tokens as written. */
  ignore?: string[];
  thresholds?: Record<string, string>;
  /** Accounts that pay refunds, besides a contract's admins. */
  refundWallets?: string[];
  addresses: Record<string, string>;
  contracts: Record<string, ContractConfig>;
}

export interface ContractConfig {
  address: string;
  fromBlock?: number;
  /** Tokens that it is meant to hold. The zero address is the native coin. */
  expects: string[];
}
