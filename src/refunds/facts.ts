// All that `standing` judges, and what it makes of it.
import type { Address, Hex } from '../model/address';
import type { Asset } from '../model/asset';
import type { Credit, Position, Unread } from '../model/refunds/credit';
import type { MemoEntry } from '../model/refunds/memo';
import type { Question, WaitingQuestion } from '../model/refunds/question';

/** A part of a lot that the contract's own books show to be settled. */
export interface BookedRefund extends Position {
  amount: bigint;
  /**
   * No memo named the lot, so the payment may have been meant for another lot of the same sender.
   */
  isUnnamed?: boolean | undefined;
  /** It went to this distributor, which pays the payee later. */
  distributor?: Address | undefined;
}

/**
 * A part of a lot that an admin took into a wallet, with a memo that says who is to get it from
 * there.
 */
export interface Forward extends Position {
  wallet: Address;
  amount: bigint;
  /** The entries that name the lot. */
  memo: MemoEntry[];
}

/** What one sender brought in one transaction. */
export interface RefundableLot extends Position {
  /** Null for an entry of a distributor's list, which names no transaction. */
  transaction: Hex | null;
  sender: Address;
  amount: bigint;
  /** Where its refund is to go, or may have gone, besides to its sender. */
  recipients: Address[];
  /** The amounts that overrides split it into. */
  parts: bigint[];
  refunds: BookedRefund[];
  forwards: Forward[];
}

/** What a person has said of a lot. */
export interface Answer {
  /** The last block that the person has looked at. */
  checked: number;
  /** What the lot's sender had got by then, beyond what the books or a memo tie to the lot. */
  paid: bigint;
  /** The answer names this lot. False for the `*` row, which only says no to open questions. */
  isOwn: boolean;
  /**
   * Where the parts of a split lot have answers of their own: the block that was checked for each
   * payee.
   */
  checkedByPayee?: Map<Address, number> | undefined;
}

export interface Answers {
  byLot: Map<RefundableLot, Answer>;
  /** The lots whose whole amount a person has given a recipient. */
  directed: Set<RefundableLot>;
}

/** Calls that may yet be executed. */
export interface WaitingCall extends Omit<WaitingQuestion, 'kind'> {
  /** The lots that they would pay, by `lotId`. Undefined if they could pay any. */
  lots: string[] | undefined;
}

export interface Insiders {
  accounts: Set<Address>;
  /** False if some past signers could not be read. Anyone may then be one. */
  isComplete: boolean;
}

export interface StandingFacts {
  holder: Address;
  asset: Asset;
  lots: RefundableLot[];
  /** Of any asset, less the contract's own payments that its books account for. */
  credits: Credit[];
  /** The blocks in which payments of the lots' own asset are unread. */
  unread: Unread[];
  waiting: WaitingCall[];
  insiders: Insiders;
  answers: Answers;
  /**
   * A refund that this tool makes would show only among the credits, and not in the contract's own
   * history.
   */
  refundsAreOffBooks: boolean;
  /**
   * Transactions whose payment may be another contract's refund. They settle nothing by their
   * amount.
   */
  sharedCredits?: Hex[] | undefined;
}

/** A credit, or a part of one, that counts as a lot's refund or as the fee on that. */
export interface Settlement {
  credit: Credit;
  amount: bigint;
  purpose: 'refund' | 'fee';
  /** Who got it; null for a token's own fee. */
  to: Address | null;
  /** `amount`: nothing names the lot, but an insider paid exactly all that its payee was due. */
  by: 'memo' | 'amount';
  /** `to` is a distributor. */
  isDistributor?: boolean | undefined;
}

export interface Standing {
  due: bigint;
  /** A lot with a question is not paid. */
  questions: Question[];
  /** The questions that were lifted with no answer, because the overrides give a recipient. */
  waived: Question[];
  settlements: Settlement[];
}
