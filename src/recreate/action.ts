import type { RpcTransaction, Snapshot } from '../chain/chain';
import type { Address, Hex } from '../model/address';
import type { Position } from '../model/refunds/credit';
import type { Check } from '../model/step';
import { isPresent, unique } from '../model/utils/collections';

/**
 * The most earlier creations of a factory, or earlier transactions of a key, that are sent again.
 */
export const MAX_EARLIER = 50;

export interface Chains {
  /** The chain that has the funds, and no code at their address. */
  here: Snapshot;
  /** The chain that has the contract. */
  home: Snapshot;
}

/** One transaction that has to be sent here. */
export interface Action {
  /**
   * `needed`: it makes a factory, a singleton or the like. `admin`: it makes an owner or upgrader.
   * `earlier`: it only uses up a nonce of a key or a factory, so that a later one can be reached.
   */
  purpose: 'target' | 'needed' | 'admin' | 'earlier';
  /** The contract that it creates. Null for a replayed transaction that makes nothing. */
  makes: Address | null;
  to: Address | null;
  data: Hex;
  /** Null if anyone may send it. */
  sender: Address | null;
  /** The nonce that `sender` has to use. */
  nonce?: number | undefined;
  /** For a replay: the bytes that were signed at home, and are only broadcast here. */
  signed?: Hex | undefined;
  /** Where it was mined at home. Actions are sent here in that order. */
  position: Position;
}

export interface RehearsedAction extends Action {
  /** The gas that it used in the rehearsal, without a transaction's intrinsic gas. */
  gas: number;
  /** What shows that the contract has the admins that it had in the rehearsal. */
  checks: Check[];
}

export function positionOf({ blockNumber, transactionIndex }: RpcTransaction): Position {
  return { block: Number(blockNumber), index: Number(transactionIndex ?? 0) };
}

/** The accounts that have to sign, in the order in which they do. A replay needs no signer. */
export function signersOf(actions: Action[]): Address[] {
  const unsigned = actions.filter(({ signed }) => !signed);
  return unique(unsigned.map(({ sender }) => sender).filter(isPresent));
}
