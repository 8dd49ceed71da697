import type { VerifyReport } from '../../../model/reports/verify-report';
import type { OverrideOptions } from '../../types';
import type { WriteOptions } from '../types';

export interface SignReview {
  /**
   * What the file declares and no chain can confirm: redirects, a fee, answers. `report` accepts
   * those.
   */
  declared: string[];
  /** If the file is no refund, its findings say what it does, and most are no reason to refuse. */
  isRefund: boolean;
  report: VerifyReport;
}

export interface SignDetails {
  safe: string;
  /** Those of the file that were still to be executed. */
  safeTransactions: { nonce: number; hash: string; signers: string[] }[];
  missingSignatures: number;
  /** How many calls it only puts in a queue, such as a timelock's. */
  queuedCalls: number;
  /** What `verify` says of it. Absent if nothing was left to execute. */
  verification?: VerifyReport | undefined;
}

export interface SignOptions
  extends Omit<WriteOptions<SignDetails>, 'safeBatch' | 'exportFile'>,
    OverrideOptions {
  /** Add the signature even if it is the last, and leave executing to someone else. */
  signOnly?: boolean;
  /** Sign a release that takes what is owed to users. */
  unsafeReleaseOwed?: boolean;
  /** Shown what the file really does, before it is refused or confirmed. */
  onVerified?(review: SignReview): unknown;
}
