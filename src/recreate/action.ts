import type { RpcTransaction, Snapshot } from '../chain/chain';
import type { Address, Hex } from '../model/address';
import type { Check } from '../model/step';

/**
 * The most earlier creations of a factory, or earlier transactions of a key, that are sent again.
 */
export const MAX_EARLIER = 50;

export interface Chains {
  /** The chain that has the funds, and the one that has the contract. */
  here: Snapshot;
  home: Snapshot;
}

/** One transaction that has to be sent here. */
export interface Action {
  /** `earlier`: it only comes before something needed, in the count of a key or a factory. */
  purpose: 'target' | 'needed' | 'admin' | 'earlier';
  /** Null for a replayed transaction that makes nothing. */
  makes: Address | null;
  to: Address | null;
  data: Hex;
  /** Null if anyone may send it. */
  sender: Address | null;
  /** The nonce that `sender` has to use. */
  nonce?: number | undefined;
  /** It was signed at home, and is only broadcast. */
  signed?: Hex | undefined;
  /** Its block at home, and its place in that. */
  order: [number, number];
}

export interface RehearsedAction extends Action {
  /** Without a transaction's own cost. */
  gas: number;
  /** What shows that the contract has the admins that it had in the rehearsal. */
  checks: Check[];
}

export const orderOf = ({ blockNumber, transactionIndex }: RpcTransaction): Action['order'] => [
  Number(blockNumber),
  Number(transactionIndex ?? 0),
];

/** The accounts that have to sign, in the order in which they do. */
export const signersOf = (actions: Action[]): Address[] => [
  ...new Set(actions.flatMap(({ sender, signed }) => (sender && !signed ? [sender] : []))),
];
