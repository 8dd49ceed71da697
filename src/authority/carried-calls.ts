// The calls that an admin is asked to make, read back from the call that asks it.
import type { Message } from '../chain/assets';
import type { Snapshot } from '../chain/chain';
import { type Address, type Hex, toAddress } from '../model/address';
import type { SafeTransaction } from './safe-transaction';

export interface MadeCall extends Message {
  from: Address;
}

export interface InnerCall extends Message {
  /** The target's code runs as the admin's own. */
  delegates?: boolean | undefined;
}

export interface CallReading {
  at: Snapshot;
  /**
   * For a contract that numbers its operations: how many earlier calls have taken a number. Counts
   * this one.
   */
  takeNumber(contract: Address): number;
}

/** What keeps an operation in its queue, beyond the shortest delay that the queue allows. */
export interface Terms {
  /** In seconds. */
  extraDelay: number;
  /** An operation that has to be executed first, and has not been. */
  predecessor?: { name: string; waits: boolean } | undefined;
}

export interface CarriedOperation {
  terms?: Terms | undefined;
  /**
   * As the admin's queue lists it. Undefined if the calls are made at once, and leave no record.
   */
  name?: string | undefined;
  /** A verb: `propose`, `queue`, `execute`. */
  stage: string;
  /** The account that makes the calls: the admin, or a Governor's timelock. */
  by: Address;
  /** Undefined if it names by number an operation that is not on chain. */
  calls: InnerCall[] | undefined;
  /** What else it has the admin do, as a clause. */
  also?: string | undefined;
  /** For a Safe: the transaction that its owners sign. */
  safeContent?: Omit<SafeTransaction, 'safe' | 'nonce'> | undefined;
}

/** From the first three arguments of an admin's function. */
export function callOfArguments([to, value, data]: unknown[]): Message {
  return { to: toAddress(to as string), value: value as bigint, data: data as Hex };
}

export function numbering(taken = new Map<Address, number>()): CallReading['takeNumber'] {
  return (contract) => {
    const earlier = taken.get(contract) ?? 0;
    taken.set(contract, earlier + 1);
    return earlier;
  };
}
