import type { Observer } from '../model/observer';
import type { PlanReport } from '../model/plan-report';

export interface ConnectOptions {
  /** The chain that the endpoint must serve. */
  chainId?: number;
  /** For one request; 20 seconds unless told. */
  timeoutMs?: number;
  /** Holds the journal, the cache and the deployment records. The CLI's folder unless told, so that both share one journal. */
  stateDir?: string;
  /** Hears of progress and warnings. Without one, the library is silent. */
  observer?: Observer;
}

/** Made by `connect`. */
export interface Connection {
  readonly chainId: number;
  readonly stateDir: string;
}

export interface Signer {
  address: string;
  /** Takes an unsigned transaction and returns it signed, both serialized as hex. */
  sign(unsigned: string): Promise<string>;
  /** Lets go of a device. The library never calls it. */
  close?(): Promise<void>;
}

/** A token's address, or `eth` for the native coin. */
export type Token = string;

/** A decimal amount of whole tokens, or base units as a bigint. */
export type Amount = string | bigint;

export interface ScanOptions {
  /** Report only these. */
  tokens?: Token[];
  /** Check these too, whether or not a log names them. */
  tokenList?: string[];
  fromBlock?: number;
  /** An account to try as the caller. */
  from?: string;
  /** By transaction hash, or by `hash:sender` for one of its senders: a recipient, or `skip`. */
  overrides?: Record<string, string>;
}

export interface PlanOptions {
  /** Who will sign. Without it the plan is for whoever may act, as in a dry run. */
  from?: string;
  /** What a Safe has to do will be written to a file, by `send`'s `safeBatch`. */
  safeBatch?: boolean;
}

export interface RecipientOptions {
  /** Pay a contract from which no way out was found. */
  unsafeRecipient?: boolean;
}

export interface RescueOptions extends ScanOptions, PlanOptions, RecipientOptions {
  /** An address, or `senders` to give each back what they sent. */
  to: string;
  includeUnclear?: boolean;
  viaUpgrade?: boolean;
  /** Keep this much of each refund, and pay it to `to`. */
  fee?: { percent: number | string; to: string };
  /** Refund only these. */
  transactions?: string[];
}

export interface ReleaseOptions extends Omit<ScanOptions, 'tokens'>, PlanOptions, RecipientOptions {
  token: Token;
  tokenId?: bigint;
  /** `all` is all that is not owed. */
  amount: Amount;
  to: string;
  unsafeReleaseOwed?: boolean;
}

export interface TransferOptions extends PlanOptions, RecipientOptions {
  token: string;
  to: string;
  amount: Amount;
  /** For the recipient's hook. */
  data?: string;
  /** Calldata: approve the recipient, and then call it with this. */
  call?: string;
}

export interface DeployOptions extends PlanOptions {
  /** All of the contract's arguments, as `stuck-funds deploy --list` shows them. */
  arguments?: unknown[];
  admin?: string;
  disallow?: Token[];
  immutable?: boolean;
}

export interface UpgradeOptions extends PlanOptions {
  implementation: { name: string } | { artifact: string } | { address: string };
  /** Calldata to run on the new code in the same transaction. */
  call?: string;
  reference?: string;
  unsafeSkipStorageCheck?: boolean;
  unsafeAllow?: string[];
}

/** A simulated plan, to show and then to pass to `send` as it is. `gaps` are what its scan could not read. */
export type Plan = Readonly<PlanReport & { gaps: string[] }>;

export interface SendOptions {
  signer?: Signer;
  /** The file to write a Safe's calls to. */
  safeBatch?: string;
  /** The most to pay for a unit of gas, and the tip, in wei. */
  gasPrice?: bigint;
  priorityGasPrice?: bigint;
  legacy?: boolean;
  confirmations?: number;
  /** Seconds to wait for each transaction. */
  timeout?: number;
  speedUp?: boolean;
}
