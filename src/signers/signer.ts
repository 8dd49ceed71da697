import type { Transaction } from 'ethers';
import type { Address, Hex } from '../model/address';

export interface Signer {
  address: Address;
  /** Returns the signed transaction, serialized. */
  sign(transaction: Transaction): Promise<Hex>;
  /** Signs the EIP-712 hash of these two. */
  signTypedData?: ((domainHash: Hex, messageHash: Hex) => Promise<Hex>) | undefined;
  /** Lets go of a device. */
  close?(): Promise<void>;
}
