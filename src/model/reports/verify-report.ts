import type { PaymentReport } from './plan-report';

export type VerifyFindingKind =
  /** A payment to someone who is not due it, or of more than is due. */
  | 'not-due'
  /** A refund with an open question, or another hold. */
  | 'held'
  /** More leaves a contract than is stuck in it. */
  | 'takes-owed'
  /** Other calls that wait would pay the same. */
  | 'rival'
  /** A call that is no part of a refund. */
  | 'other-call'
  | 'delegatecall'
  /** An owner, a role, an approval, code or another balance is different afterwards. */
  | 'change'
  /** A call would fail. */
  | 'fails'
  /** A memo names a refund that is not made. */
  | 'memo'
  /** A distributor's list, admin or deadline is not right. */
  | 'distributor'
  /** It announces a withdrawal, and does not make it. */
  | 'announcement'
  | 'enabling';

export interface VerifyFinding {
  kind: VerifyFindingKind;
  /** Its place in `calls`, from 1. Null if it is about all of them. */
  call: number | null;
  /** What it does, with the accounts and the amounts. */
  text: string;
  /** How to accept it or to mend it, if there is a way. */
  next: string | null;
}

/** A transfer that a payment refunds, or is the fee on. */
export interface RefundedTransfer {
  transaction: string;
  sender: string;
  block: number;
  /** In seconds since 1970. Null if the endpoint did not give it. */
  time: number | null;
  /** All that it brought. */
  amount: string;
}

/** `from` and `to` are the two ends of the payment, whatever it passes through between them. */
export interface VerifiedPayment extends PaymentReport {
  call: number;
  /** The wallet or the distributor that it passes through. */
  through: string | null;
  /** All of it is due, and nothing holds it. */
  isDue: boolean;
  /** Its refund has an open question, or another hold. */
  isHeld: boolean;
  transfers: RefundedTransfer[];
}

/**
 * `refund` includes a forward. `preparation` is a pause, an approval or an upgrade that is undone,
 * or an announcement.
 */
export type CallRole = 'refund' | 'preparation' | 'guard' | 'distribution' | 'other';

/** The JSON of `verify`. It passes only if it is complete and has no findings. */
export interface VerifyReport {
  schema: 1;
  title: string;
  chainId: number;
  block: number;
  complete: boolean;
  /** What could not be read or simulated. */
  gaps: string[];
  findings: VerifyFinding[];
  payments: VerifiedPayment[];
  /** The calls that are made in the end, with every wrapper taken off. */
  calls: { from: string; to: string; value: string; data: string; role: CallRole }[];
  warnings: string[];
  /** What was checked, and found in order. */
  notes: string[];
}
