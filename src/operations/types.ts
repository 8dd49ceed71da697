import type { Observer } from '../model/observer';
import type { SignerFlags } from '../model/signer-flags';

export type Environment = Record<string, string | undefined>;

export interface ConnectOptions {
  /** The chain that the endpoint must serve. */
  chainId?: number;
  /** For one request; default: 20 seconds. */
  timeoutMs?: number;
  /**
   * Holds the journal, the cache and the deployment records. Default: the CLI's folder, so that
   * both share one journal.
   */
  stateDir?: string;
  /** Hears of progress and warnings. Without one, the library is silent. */
  observer?: Observer;
  /**
   * An explorer to list history with: `etherscan`, `blockscout`, `routescan`, or the URL of an API
   * like Etherscan's.
   */
  explorer?: string;
  /** Default: ETHERSCAN_API_KEY. */
  explorerKey?: string;
  /**
   * The most calls that this client makes for scans. A scan that reaches it ends with a gap, and
   * keeps its progress.
   */
  maxCalls?: number;
}

export interface ClientOptions extends ConnectOptions {
  /** Several are for failover. Default: ETH_RPC_URL, or else the network's. */
  rpcUrl?: string | string[];
  /** The config file, or false for none. Default: the one that the CLI would find. */
  config?: string | false;
  network?: string;
  /** Default: `process.env`. */
  env?: Environment;
}

/** Made by `createClient`. Every operation takes one first. */
export interface Client {
  readonly stateDir: string;
}

/** Made by `connect`: a client that has reached its endpoint. */
export interface Connection extends Client {
  readonly chainId: number;
}

export interface Signer {
  address: string;
  /** Takes an unsigned transaction and returns it signed, both serialized as hex. */
  sign(unsigned: string): Promise<string>;
  /**
   * Signs the EIP-712 hash of these two, and returns 65 bytes as hex. Only a Safe of several owners
   * needs it.
   */
  signTypedData?(domainHash: string, messageHash: string): Promise<string>;
  /** Lets go of a device. The library never calls it. */
  close?(): Promise<void>;
}

/** A signer that the operation opens when it needs one, and closes afterwards. */
export interface SignerSource extends SignerFlags {
  /**
   * Where to look for STUCK_FUNDS_PRIVATE_KEY, ETH_KEYSTORE, ETH_FROM and the like. Default:
   * nowhere.
   */
  env?: Environment;
  askSecret?(what: 'private key' | 'keystore password'): Promise<string>;
}

/** A token's address, or `eth` for the native coin. */
export type Token = string;

/** A decimal amount of whole tokens, or base units as a bigint. */
export type Amount = string | bigint;

/** What every operation that scans a contract takes. */
export interface HistoryOptions {
  /** Check these too, whether or not a log names them. */
  tokenList?: string[];
  tokenListFiles?: string[];
  fromBlock?: number;
  /** ABIs or artifacts to name functions from. */
  abiFiles?: string[];
  /** False neither reads nor writes the scan cache. */
  cache?: boolean;
}

/**
 * What a scan, a rescue and an audit can be told to pass over. A token that is asked for by name
 * never is.
 */
export interface FilterOptions {
  ignore?: Token[];
  /** Pass over every token that no list or config names. */
  knownOnly?: boolean;
  /**
   * Pass over what would fetch fewer dollars, tokens with no market included. NFTs have no price,
   * and stay.
   */
  minUsd?: number;
}

/** A row of an overrides file. Amounts are in whole tokens. */
export interface OverrideEntry {
  /** A hash, or `*` for every transfer that has no answer of its own. */
  transaction: string;
  sender?: string;
  /** An address, or `eth`. */
  token?: string;
  tokenId?: string;
  /** An address, or `skip`. With `amount`, it gets only that much of the transfer. */
  recipient?: string;
  amount?: string;
  /** Up to block `checked`, the sender has had `paid`. */
  paid?: string;
  checked?: number;
  /** The sender's signature of the text that `redirectText` gives. */
  signature?: string;
}

export interface OverrideOptions {
  /**
   * Rows; or by transaction hash, or by `hash:sender` for one of its senders, a recipient or
   * `skip`.
   */
  overrides?: OverrideEntry[] | Record<string, string>;
  overridesFile?: string;
}

export interface ScanOptions extends HistoryOptions, OverrideOptions {
  /** Report only these. */
  tokens?: Token[];
  /** An account to try as the caller. */
  from?: string;
}

export interface HomeOptions {
  /**
   * The chain that has a contract at the address: an endpoint's URL, or a network of the config.
   */
  home: string;
  /** As `explorer`, for that chain. */
  homeExplorer?: string | undefined;
}

export interface ScanRequest extends ScanOptions, FilterOptions, Partial<HomeOptions> {
  block?: number | 'safe' | 'finalized';
  /** Balances only. */
  quick?: boolean;
  /** Files of more addresses to scan. */
  addressListFiles?: string[];
  /**
   * Also say what became of these. With no address, the contracts that they brought something to
   * are scanned.
   */
  transactions?: string[];
  /**
   * Say the same of all that this account has sent to the contracts. With no address, those are the
   * config's.
   */
  sender?: string;
  /** Report only the assets that the transactions brought, unless `tokens` names others. */
  onlyTheirAssets?: boolean;
  /** Whoever it would sign as is tried as the caller. Nothing is unlocked. */
  signer?: SignerSource;
}

export type ConfigScanRequest = Omit<
  ScanRequest,
  'addressListFiles' | 'transactions' | 'onlyTheirAssets'
>;
