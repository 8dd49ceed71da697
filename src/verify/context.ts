// What each part of one verification is given.
import type { Snapshot } from '../chain/chain';
import type { Address } from '../model/address';
import type { MemoEntry } from '../model/refunds/memo';
import type { Tree } from '../model/refunds/refund-list';
import type { ListedRefund } from './distributors';
import type { AcceptedTerms } from './dues';
import type { PlacedEntry } from './judge-payouts';
import type { NetMovement } from './movements';
import type { SafeQueue } from './rivals';
import type { VerifierScan } from './scan-sources';
import type { FinalCall } from './unwrap';

/** What a file to sign says of itself. This only tells where to look: none of it is trusted. */
export interface Declared {
  lots: MemoEntry[];
  /** A distributor's entries, for each token. */
  list: ListedRefund[][];
  /** The payments that wallets are to make with the funds that they are given. */
  forwards: Omit<NetMovement, 'call'>[];
}

export interface VerifySettings {
  accepted: AcceptedTerms;
  scanning: VerifierScan;
  /** A distributor's list, if the verifier was given one. */
  tree?: Tree | undefined;
  declared?: Declared | undefined;
  safeQueue?: SafeQueue | undefined;
}

export interface VerifyContext extends VerifySettings {
  at: Snapshot;
  calls: FinalCall[];
  /** The accounts that make the calls. */
  callers: Address[];
  /** The entries of all the memos that the calls carry. */
  memo: PlacedEntry[];
}
