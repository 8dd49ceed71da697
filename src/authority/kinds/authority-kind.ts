import type { Snapshot } from '../../chain/chain';
import type { Read } from '../../chain/read';
import type { Address, Hex } from '../../model/address';
import type { Authority } from '../../model/authority';

interface Contract {
  at: Snapshot;
  address: Address;
  /** To the kind's own reads, in order. */
  replies: (Hex | null)[];
  /** Accounts to check besides those that logs name, such as the signer. */
  hints: Address[];
  /** Resolves an account that stands behind this one. */
  resolve(account: Address): Promise<Authority>;
}

/** One kind of contract that acts for others. The reads of all kinds go out in one request. */
export interface AuthorityKind {
  reads(address: Address): Read[];
  recognise(contract: Contract): Promise<Authority | undefined>;
}
