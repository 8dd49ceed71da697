// All that the books are kept from. `gather/` reads it from the chain; `lots/` and `rules/` are
// pure functions of it.

import type { Address, Hex } from '../model/address';
import type { Asset } from '../model/asset';
import type { PaidOut, Sender, Transfer } from '../model/history';
import type { Fate, Lot } from '../model/lot';
import type { JournalledPayment, Position } from '../model/refunds/credit';
import type { MemoEntry } from '../model/refunds/memo';
import type { Overrides } from '../model/refunds/overrides';
import type { WaitingCall } from '../refunds/facts';

/** Queued calls that would pay some lots of the asset with this `assetKey`. */
export interface WaitingRefunds extends WaitingCall {
  asset: string;
}

/** What the user and the journal add to what the chain shows. */
export interface Records {
  /** Transactions that the user names as mistakes. */
  tickets?: Hex[] | undefined;
  overrides?: Overrides | undefined;
  /** Accounts that pay refunds, besides its admins. */
  refundWallets?: Address[] | undefined;
  /** The refunds are to be paid from one of the `refundWallets`. */
  paysFromElsewhere?: boolean | undefined;
  /** The user has asked for a loss to be shared, where nothing shows whose it was. */
  sharesShortfall?: boolean | undefined;
  waiting?: WaitingRefunds[] | undefined;
  /** Transactions whose payment may be the refund of a mistake in another contract. */
  sharedCredits?: Hex[] | undefined;
  /**
   * The memo of each transaction that this tool sent, whether or not the contract let it carry one.
   */
  memos?: Map<Hex, MemoEntry[]> | undefined;
  /**
   * Where the journal says that a transaction's refund went, when it does not say in which
   * transaction.
   */
  redirects?: Map<Hex, Address> | undefined;
  /** What this tool has paid for the lots of any contract. */
  journalled?: JournalledPayment[] | undefined;
  /**
   * For an endpoint without traces: the payments of the native coin that this tool made, and what
   * they refunded.
   */
  coin?: { transfers: Transfer[]; refunded: PaidOut[] } | undefined;
}

export interface ContractFacts extends Records {
  address: Address;
  /** The holder is a key, a Safe or a timelock, so all that it pays is its signers' choice. */
  isAccount: boolean;
  /** What kind of wallet it is, in words; null if it is none. */
  wallet: string | null;
  /**
   * All who have a right in it, whoever stands behind those, and the machinery that it names. What
   * they send may be funding.
   */
  admins: Set<Address>;
  /** The admins that people sign for, as opposed to a pool or a router that it names. */
  adminAccounts: Set<Address>;
  /**
   * Accounts that it names with no right in it, such as a fee's recipient. Funds are swept to them
   * as to an admin.
   */
  namedPayees?: Set<Address> | undefined;
  /** A sender that is missing was not checked. */
  senders: Map<Address, Sender>;
  /** Whether a function's name says that it is for rescues. */
  isRescueFunction(selector: Hex): boolean;
  /** Functions by which admins pay depositors, and which are no way out for mistakes. */
  withdrawalFunctions?: Set<Hex> | undefined;
  /** Whether a lot may be paid on the strength of this scan. */
  isToBePaid?: ((lot: Lot) => boolean) | undefined;
  /** Signatures from the user's ABIs, by selector. */
  signatures?: Map<Hex, string> | undefined;
}

/**
 * What ties a contract to an asset, apart from its transfers. `TIES` in `rules/ties.ts` says what
 * each means.
 */
export interface Uses {
  named?: boolean;
  expected?: boolean;
  approved?: boolean;
  mayBeApproved?: boolean;
  mayBeUsed?: boolean;
  logged?: boolean;
  payable?: boolean;
  refusesPayments?: boolean;
  mayCountCoin?: boolean;
}

/**
 * A part of a lot that was paid from outside the contract, as a credit shows or as a person says.
 */
export interface SettledElsewhere extends Position {
  /** The lot's `key`. */
  lot: string;
  amount: bigint;
  by: 'memo' | 'amount' | 'answer';
  cause: Omit<Fate, 'amount'>;
}

export interface AssetFacts {
  asset: Asset;
  balance: bigint;
  /** In the chain's order. */
  transfers: Transfer[];
  /** By block, at its end. Read only where the transfers do not add up to the balance. */
  pastBalances: Map<number, bigint>;
  settled: SettledElsewhere[];
  /** Contracts that take deposits of the asset for the holder. */
  gateways: Set<Address>;
  uses: Uses;
  /**
   * What the contract says that it owes, if it is our Releasable and that figure can be relied on.
   */
  reserved?: bigint | undefined;
  /** Part of its history is unread. */
  isPartlyUnread?: boolean | undefined;
  /** It is not known how one of its inflows came, which may have been a deposit. */
  hasUnreadInflow?: boolean | undefined;
  /**
   * The transactions of the inflows that were not looked up, as the scan is about others. They
   * stand as direct ones.
   */
  presumed?: Set<Hex> | undefined;
  /**
   * Its transfers are from an index or from balances, so only a sender's own history rules out
   * their refund.
   */
  mayLackOutflows?: boolean | undefined;
  /** The last block in which some of the asset may have left unseen, perhaps as a refund. */
  unreadUntil?: number | undefined;
  /** It is the native coin, and the endpoint cannot list its payments. */
  untraced?: boolean | undefined;
}

/** What happened when a past user called a function, and the asset was paid out. */
export interface PastWithdrawal {
  selector: Hex;
  /** The holder's balance afterwards, and what each of the matching views then said. */
  balance: bigint | null;
  views: (bigint | null)[];
}

/** What views and simulations show of an asset that may be stuck. */
export interface Simulations {
  /** The views that have a word equal to the balance less the direct inflows. */
  matchingViews: Hex[];
  /** Calls to the contract have moved the token between others. */
  movedBetweenOthers: boolean;
  /**
   * What happens when the holder sends the stuck amount away. Null if that could not be simulated.
   */
  takeOut: { moves: boolean; changedView?: Hex | undefined } | null;
  payouts: PastWithdrawal[];
  /**
   * A view of a user's account that grows with time, where the contract has nothing else to pay
   * them in.
   */
  accrual?: Hex | undefined;
  /** Users' calls were simulated a year on, as well as now. */
  triedLater: boolean;
  nameOf(selector: Hex): string;
}
