import type { ReportedAsset } from '../asset';

/** A reason to think that a refund may have been paid. */
export interface QuestionReport {
  /**
   * `payment`: something reached its payee. `unread`: some blocks could not be read. `waiting`: a
   * queued call would pay it.
   */
  kind: 'payment' | 'unread' | 'waiting';
  text: string;
  /** For a payment. Where only balances show it, `transaction` and `from` are null. */
  payment?: {
    transaction: string | null;
    block: number;
    from: string | null;
    to: string;
    token: string | null;
    tokenId: string | null;
    amount: string;
  };
}

/** A refund that is held until someone says whether it has been paid. */
export interface HeldRefundReport extends ReportedAsset {
  transaction: string;
  sender: string;
  /** What would be refunded. */
  amount: string;
  /**
   * What an earlier answer says that its sender has had. A new answer replaces that, and so has to
   * include it.
   */
  paidEarlier: string;
  /**
   * Set if the overrides split it. An answer other than "none" or "all" then goes in the row of
   * each recipient.
   */
  isSplit?: true;
  questions: QuestionReport[];
  /** The row of the overrides that answers them, once it has `paid`. */
  answer: {
    transaction: string;
    sender?: string;
    token: string;
    tokenId?: string;
    checked: number;
  };
}
