import type { Address, Hex } from './address';
import type { Asset } from './asset';
import type { Authority } from './authority';
import type { CheckedLot } from './lot';
import type { Override } from './refunds/overrides';

/** What shows that a contract has no claim on a holding. */
export type Evidence =
  /** Our Releasable says what it owes. */
  | 'declared'
  /** Nothing ties the contract to the asset. */
  | 'foreign'
  /** The contract uses the asset, but its own books leave this money out. */
  | 'surplus';

/** A reason why a refund to the sender would not reach the right person. */
export interface Hold {
  /** Completes "It is held: ". */
  reason: string;
  /**
   * What lifts the hold. `recipient`: an override that gives a recipient. `ticket`: such an
   * override, or naming the transaction.
   */
  liftedBy: 'recipient' | 'ticket';
  /** Too small to be a real mistake: it is left alone, without counting as unfinished work. */
  dust?: boolean;
}

/** What is left of a lot, and can go back to its sender. Overrides may split a lot into several. */
export interface Claim {
  lot: CheckedLot;
  sender: Address;
  transaction: Hex;
  block: number;
  amount: bigint;
  unclear: boolean;
  /** Null if there is no hold, or an override lifts it. */
  hold: Hold | null;
  override?: Override | undefined;
  /**
   * For one of several claims on a lot: all that it is to come to, with what has been paid of it.
   */
  share?: bigint | undefined;
}

/** Whether anything stands in the way of paying a claim. */
export function isHeld({ hold, lot }: Claim): boolean {
  return hold !== null || lot.questions.length > 0 || lot.sharedLoss !== undefined;
}

export interface Split {
  stuck: bigint;
  owed: bigint;
  unclear: bigint;
  evidence: Evidence | null;
  reason: string;
  /** The part of `reason` that is about what is unclear. */
  whyUnclear?: string | undefined;
  claims: Claim[];
  /** Every lot that ever arrived, with what became of it. */
  lots: CheckedLot[];
  /**
   * What is there in place of refunds that admins paid from their own wallets. It is part of
   * `stuck` or `unclear`.
   */
  repaid: bigint;
  /** The tickets that turned out to be deposits. */
  deposits: Hex[];
  /** It was not read whether its senders have been made whole in another asset. */
  areOtherAssetsUnread?: boolean | undefined;
}

/** What goes into one argument of a function that is tried as an exit. */
export type ArgumentRole =
  | 'token'
  | 'to'
  | 'holder'
  | 'amount'
  | 'id'
  | 'zero'
  | 'one'
  | 'two'
  | 'three'
  | 'max'
  | 'gas'
  | 'coin-marker'
  | 'coin-marker-b'
  /** The target, data and value of the asset's own transfer, for a function that makes any call. */
  | 'call-target'
  | 'call-data'
  | 'call-value'
  /** This very word, such as a role's hash or the value that a setting had. */
  | `0x${string}`
  | ArgumentRole[];

export interface Template {
  /** The function's arguments can be filled in more ways than are tried. */
  hasMoreOrders?: boolean;
  selector: Hex;
  types: string[];
  roles: ArgumentRole[];
  name: string | null;
  /** The function counts in this many base units, such as whole tokens. */
  unit?: bigint | undefined;
  /**
   * The call goes to this contract, which controls the holder. With `outer`, that function of the
   * controller carries this call to the holder; without, this call is the controller's own.
   */
  via?: { address: Address; outer?: Template };
}

/** The calls that an exit needs beside its own. One that names no caller has the exit's caller. */
export type Preparation<Caller> =
  /** `getter` says whether the contract is paused, if any does. */
  | { kind: 'pause'; pause: Switch<Caller>; unpause: Switch<Caller>; getter: Hex | undefined }
  /**
   * The exit's own call only approves its caller, who then pulls the token. `revoke` takes that
   * back.
   */
  | { kind: 'approve'; revoke: Template }
  /** `wait` is in seconds. */
  | { kind: 'announce'; announce: Template; wait: number }
  | { kind: 'enable'; calls: EnablingCall<Caller>[] };

/** A call without which an exit does not work. Its role `to` is the exit's caller. */
export interface EnablingCall<Caller> {
  template: Template;
  /** Set if someone other than the exit's caller makes this call. */
  caller?: Caller | undefined;
  /** The same caller's call that reverses this one after the exit. */
  undo?: Template | undefined;
  /** The getters that the call changes and `undo` puts back, with their values before the call. */
  settings: { getter: Hex; value: bigint }[];
  /** The call leaves something changed for good. An approval that the exit uses up does not. */
  stays: boolean;
}

export interface Switch<Caller> {
  template: Template;
  caller: Caller;
}

export interface Route {
  /** `self`: the holder is a wallet, and makes the transfer itself. */
  template: Template | 'self';
  /** Null when anyone may call. */
  caller: Authority | null;
  pays: 'recipient' | 'caller' | 'fixed';
  payee?: Address;
  prepared?: Preparation<Authority> | undefined;
  /** The route did not let the whole holding out in one call. */
  isCapped?: boolean | undefined;
  /** Where the route pays a contract: that contract's own way out. Null if none was found. */
  onward?: Route | null | undefined;
  /** What an NFT's own transfer takes along. */
  carries?: CarriedAmount[] | undefined;
}

export interface CarriedAmount {
  asset: Asset;
  amount: bigint;
}

export type ExitVerdict = 'admin' | 'anyone' | 'upgrade' | 'disallowed' | 'none-found' | 'unknown';

export interface Exit {
  verdict: ExitVerdict;
  /** The proven ways out, best first. */
  routes: Route[];
  /** For the verdict `upgrade`. */
  upgrader?: Authority;
  /**
   * The endpoint refused state overrides, so only the call's success was seen, not the balances.
   */
  weak?: boolean;
  note?: string;
  /** The token refuses to leave, whatever the contract would allow. */
  isTokensFault?: boolean;
  /** What the search could not finish. */
  gaps?: string[];
}

/** What a search for exits shows the books. */
export interface FromExits {
  /** Those who can make an exit, though no getter or log names them. */
  admins: Address[];
  /** Functions by which admins have paid depositors, and which are no way out for mistakes. */
  withdrawalFunctions: Hex[];
}

export interface Appraisal {
  /** What the whole balance would fetch now, in dollars. Null with no market. */
  usd: number | null;
  /** Why it is spam, as a sentence. */
  spam: string | null;
}

export interface Balance {
  asset: Asset;
  /** Null: it could not be read, for the reason in `problem`. */
  balance: bigint | null;
  problem?: string;
  /** The problem is the endpoint's, not the token's. */
  isUnanswered?: boolean;
}

export interface Holding extends Balance, Split, Appraisal {
  exit: Exit;
}

/**
 * How much may leave without taking what is owed. Where history is missing, deposits pass for
 * unclear funds, so those are free to take only if there is no gap.
 */
export const freeToTake = ({ stuck, unclear }: Holding, isHistoryWhole: boolean): bigint =>
  isHistoryWhole ? stuck + unclear : stuck;
