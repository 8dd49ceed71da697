import type { Chain, RpcBlock } from '../chain/chain';
import type { Address, Hex } from '../model/address';
import type { Overrides } from '../model/refunds/overrides';
import type { Signing } from '../plan/draft';
import type { Signer } from '../signers/signer';
import type { Journal } from '../store/journal';
import type { SafeService } from './safe/service';
import type { NonceGuard } from './transactions/nonce-guard';

export interface FeeOptions {
  /** The most to pay for a unit of gas, in wei. */
  gasPrice?: bigint | undefined;
  priorityGasPrice?: bigint | undefined;
  legacy?: boolean | undefined;
}

export interface SessionOptions extends FeeOptions {
  stateDir: string;
  signer?: Signer | undefined;
  nonceGuard: NonceGuard;
  /** Where to write what a Safe has to do. */
  safeBatch?: string | undefined;
  /** Where to propose what a Safe has to do. */
  safeService?: SafeService | undefined;
  /** Where to write every stage. */
  exportFile?: string | undefined;
  /** With no signer, whom the exported stages are for. */
  from?: Address | undefined;
  /** The plan was asked for by name, so it may be begun here even if it has been exported. */
  isNamed?: boolean | undefined;
  /** Rows of overrides that were given to this run. Only their answers count. */
  answers?: Overrides | undefined;
  /** As the config has them now. */
  refundWallets?: Address[] | undefined;
  /** Blocks that a transaction needs, its own included. */
  confirmations?: number | undefined;
  /** How long to wait for one transaction, in seconds. */
  timeout?: number | undefined;
  /** Replace a pending transaction with one that pays more. */
  speedUp?: boolean | undefined;
}

/** What a run has learnt, and need not ask again at each step. */
export interface Learnt {
  /** The block in which each transaction was judged. */
  minedIn: Map<Hex, Pick<RpcBlock, 'hash' | 'parentHash'>>;
  /** The tip that the node suggested, and until when (in milliseconds) that is used. */
  tip?: { wei: Hex | null; until: number };
  /** How long the last transaction took to be mined, in milliseconds. */
  minedAfter?: number | undefined;
  /** The least that the signer has left for gas, if it spends on this plan alone. */
  gasMoney?: bigint;
}

/** One run of one plan. */
export interface Session extends SessionOptions {
  chain: Chain;
  journal: Journal;
  learnt: Learnt;
}

export function signingOf(options: Omit<SessionOptions, 'stateDir' | 'nonceGuard'>): Signing {
  const { signer, from, safeBatch, safeService, exportFile } = options;
  const isExport = exportFile !== undefined;
  return {
    sender: signer?.address ?? (isExport ? from : undefined),
    safeBatch: safeBatch !== undefined,
    safeService: safeService !== undefined,
    exports: isExport,
  };
}
