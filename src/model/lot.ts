import { type Address, checksum, type Hex } from './address';
import { type Asset, describeAmount } from './asset';
import type { Question } from './refunds/question';

/** What became of part of a lot. */
export interface Fate {
  /**
   * - `fee`: kept by the admin or by the token.
   * - `swept`: an admin took it out.
   * - `spent`: the contract paid it out by itself.
   * - `lost`: the balance fell with no transfer.
   * - `owed`: it stays, since the contract owes it to its users.
   */
  kind: 'refunded' | 'redirected' | 'fee' | 'swept' | 'spent' | 'lost' | 'owed';
  amount: bigint;
  to: Address | null;
  /** Null where the endpoint shows none. */
  transaction: Hex | null;
  /** The wallet that paid, when it was not the contract. */
  paidBy?: Address | undefined;
  /** It was redirected to a distributor, which pays the refund. */
  isDistributor?: boolean | undefined;
  /** No memo says so, but the wallet paid exactly all that the sender was due. */
  isByAmount?: boolean | undefined;
  /** Only a person's answer says so. */
  isAnswer?: boolean | undefined;
}

/** A withdrawal or a loss that could have fallen on any of several senders. */
export interface SharedLoss {
  amount: bigint;
  /** Null for a fall of the balance that could not be dated. */
  transaction: Hex | null;
  senders: number;
}

/** What one sender brought of one asset in one transaction, other than as a deposit. */
export interface Lot {
  transaction: Hex;
  block: number;
  sender: Address;
  amount: bigint;
  /** What its sender has not got back. */
  due: bigint;
  /** What of that is still in the contract. */
  left: bigint;
  fates: Fate[];
}

/** A lot, with what stands in the way of its refund. */
export interface CheckedLot extends Lot {
  /** Each is a reason to think that it has been paid. */
  questions: Question[];
  /** The questions that a recipient in the overrides lifts. */
  waived: Question[];
  /** Unset if the user has asked for the loss to be shared. */
  sharedLoss: SharedLoss | undefined;
  /**
   * A plain payment of the coin to a contract that takes it by payable functions. It may be a
   * mistake though it is unclear.
   */
  bypassesPayable?: boolean | undefined;
}

const FATE_WORDS: Record<Fate['kind'], string> = {
  refunded: 'was refunded',
  redirected: 'was redirected',
  fee: 'went as a fee',
  swept: 'was swept',
  spent: 'was paid out by the contract',
  lost: 'was lost when the balance fell with no transfer',
  owed: 'stays in the contract, which owes it to its users',
};

export function describeFate(fate: Fate, asset: Asset): string {
  const { kind, amount, to, transaction, paidBy, isDistributor } = fate;
  if (fate.isAnswer) return `${describeAmount(amount, asset)} was refunded, as the overrides say.`;
  const outcome = isDistributor ? 'was set aside for its refund' : FATE_WORDS[kind];
  const parts = [describeAmount(amount, asset), outcome];
  if (to && kind !== 'refunded') {
    parts.push(isDistributor ? 'with the distributor' : 'to', checksum(to));
  }
  if (paidBy) parts.push(`from the wallet of ${checksum(paidBy)}`);
  if (transaction && kind !== 'owed') parts.push(`in ${transaction}`);
  return `${parts.join(' ')}.`;
}

/** It went to the lot's sender, or to the recipient of its redirect. */
export const isRefundFate = ({ kind }: Fate): boolean =>
  kind === 'refunded' || kind === 'redirected';

export const isRefundOrFee = (fate: Fate): boolean => isRefundFate(fate) || fate.kind === 'fee';

/** The fates that left its sender with less than they sent, other than a fee. */
export const lossesOf = ({ fates }: Lot): Fate[] => fates.filter((fate) => !isRefundOrFee(fate));
