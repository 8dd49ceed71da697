import type { Transaction } from 'ethers';
import type { Address, Hex } from '../model/address';

export interface Signer {
  address: Address;
  /** Returns the signed transaction, serialized. */
  sign(transaction: Transaction): Promise<Hex>;
  /** Lets go of a device. */
  close?(): Promise<void>;
}
