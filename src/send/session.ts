import type { Chain } from '../chain/chain';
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

/** One run of one plan. */
export interface Session extends SendOptions {
  chain: Chain;
  journal: Journal;
}

export const signingOf = ({ signer, safeBatch }: Pick<SendOptions, 'signer' | 'safeBatch'>): Signing => ({
  sender: signer?.address,
  safeBatch: safeBatch !== undefined,
});
