import type { Chain, RpcBlock } from '../chain/chain';
import type { Hex } from '../model/address';
import type { Signing } from '../plan/draft';
import type { Signer } from '../signers/signer';
import type { Journal } from '../store/journal';

export interface FeeOptions {
  /** The most to pay for a unit of gas, in wei. */
  gasPrice?: bigint | undefined;
  priorityGasPrice?: bigint | undefined;
  legacy?: boolean | undefined;
}

export interface SendOptions extends FeeOptions {
  stateDir: string;
  signer?: Signer | undefined;
  /** Where to write what a Safe has to do. */
  safeBatch?: string | undefined;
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
export interface Session extends SendOptions {
  chain: Chain;
  journal: Journal;
  learnt: Learnt;
}

export const signingOf = ({ signer, safeBatch }: Pick<SendOptions, 'signer' | 'safeBatch'>): Signing => ({
  sender: signer?.address,
  safeBatch: safeBatch !== undefined,
});
