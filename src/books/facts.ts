// All that the books are kept from. `gather/` reads it from the chain; `lots/` and `rules/` are pure functions of it.
import type { Address, Hex } from '../model/address';
import type { Asset } from '../model/asset';
import type { PaidOut, Transfer, WalletPayment } from '../model/history';
import type { MemoEntry } from '../model/refunds/memo';
import type { Overrides } from '../model/refunds/overrides';

export interface Sender {
  /** `wallet` is a Safe or a timelock. */
  kind: 'key' | 'wallet' | 'smart-account' | 'pool' | 'router' | 'contract';
  nonce: number;
}

/** What the user and the journal add to what the chain shows. */
export interface Records {
  /** Transactions that the user names as mistakes. */
  tickets?: Hex[] | undefined;
  overrides?: Overrides | undefined;
  /** The memo of each transaction that this tool sent, whether or not the contract let it carry one. */
  memos?: Map<Hex, MemoEntry[]> | undefined;
  /** Where the journal says that a transaction's refund went, when it does not say in which transaction. */
  redirects?: Map<Hex, Address> | undefined;
  /** The payments, by `paymentKey`, with which this tool refunded mistakes in other contracts. */
  otherRefunds?: Set<string> | undefined;
  /** For an endpoint without traces: the payments of the native coin that this tool made, and what they refunded. */
  coin?: { transfers: Transfer[]; forwarded: WalletPayment[]; refunded: PaidOut[] } | undefined;
}

export interface ContractFacts extends Records {
  /** The holder is a key, a Safe or a timelock, so all that it pays is its signers' choice. */
  isAccount: boolean;
  /** What kind of wallet it is, in words; null if it is none. */
  wallet: string | null;
  /** All whom it names or has given a role, and whoever stands behind those. What they send may be funding. */
  admins: Set<Address>;
  /** The admins that people sign for, as opposed to a pool or a router that it names. */
  adminAccounts: Set<Address>;
  /** A sender that is missing was not checked. */
  senders: Map<Address, Sender>;
  /** Whether a function's name says that it is for rescues. */
  isRescueFunction(selector: Hex): boolean;
  /** Functions by which admins pay depositors, and which are no way out for mistakes. */
  withdrawalFunctions?: Set<Hex> | undefined;
  /** Whether a payee may be paid on the strength of this scan. */
  isPaid?: ((payee: Address) => boolean) | undefined;
  /** Signatures from the user's ABIs, by selector. */
  signatures?: Map<Hex, string> | undefined;
}

/** What ties a contract to an asset, apart from its transfers. */
export interface Uses {
  named?: boolean;
  expected?: boolean;
  approved?: boolean;
  mayBeApproved?: boolean;
  mayBeUsed?: boolean;
  logged?: boolean;
  payable?: boolean;
  refusesPayments?: boolean;
}

export interface AssetFacts {
  asset: Asset;
  balance: bigint;
  /** In the chain's order. */
  transfers: Transfer[];
  /** By block, at its end. Read only where the transfers do not add up to the balance. */
  pastBalances: Map<number, bigint>;
  /** Null: they could not all be found. */
  walletPayments: WalletPayment[] | null;
  /** Senders who may have got a payment that is not among those. */
  unverified?: Set<Address> | undefined;
  /** Contracts that take deposits of it for the holder. */
  gateways: Set<Address>;
  uses: Uses;
  /** What our Releasable says that it owes, where that settles the matter. */
  reserved?: bigint | undefined;
  /** Part of its history is unread. */
  blind?: boolean | undefined;
  /** It is not known how one of its inflows came, which may have been a deposit. */
  hasUnreadInflow?: boolean | undefined;
  /** Its transfers are from an index or from balances, so only a sender's own history rules out their refund. */
  mayLackOutflows?: boolean | undefined;
  /** Inflows after which it left in ways that cannot be seen, perhaps as their refund. */
  maybeRefunded?: Set<Hex> | undefined;
  /** It is the native coin, and the endpoint cannot list its payments. */
  untraced?: boolean | undefined;
}

/** What happened when a past user called a function, and the asset was paid out. */
export interface Payout {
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
  /** Taking the amount out. Null if that could not be simulated. */
  takeOut: { moves: boolean; changedView?: Hex | undefined } | null;
  payouts: Payout[];
  /** A view of a user's account that grows with time, where the contract has nothing else to pay them in. */
  accrual?: Hex | undefined;
  /** Users' calls were simulated a year on, as well as now. */
  triedLater: boolean;
  nameOf(selector: Hex): string;
}
