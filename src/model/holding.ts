import type { Address, Hex } from './address';
import type { Asset } from './asset';
import type { Authority } from './authority';

/** What one transaction stranded and its sender has not got back. */
export interface Claim {
  sender: Address;
  transaction: Hex;
  block: number;
  amount: bigint;
  unclear: boolean;
  /** Why it is not refunded without an override. */
  hold: string | null;
  /** Too small beside the others to be a real mistake: left alone, without counting as unfinished work. */
  dust?: boolean;
}

export interface Split {
  stuck: bigint;
  owed: bigint;
  unclear: bigint;
  reason: string;
  claims: Claim[];
}

/** What goes into one argument of a function that is tried as an exit. */
export type Role =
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
  | Role[];

export interface Template {
  selector: Hex;
  types: string[];
  roles: Role[];
  name: string | null;
  /**
   * The call goes to this contract, which controls the holder. With `outer`, that function of the controller carries
   * this call to the holder; without, this call is the controller's own.
   */
  via?: { address: Address; outer?: Template };
}

export interface Route {
  /** `self`: the holder is a wallet, and makes the transfer itself. */
  template: Template | 'self';
  /** Null when anyone may call. */
  caller: Authority | null;
  pays: 'recipient' | 'caller' | 'fixed';
  payee?: Address;
}

export type Verdict = 'admin' | 'anyone' | 'upgrade' | 'disallowed' | 'none-found' | 'unknown';

export interface Exit {
  verdict: Verdict;
  /** The proven ways out, best first. */
  routes: Route[];
  /** For the verdict `upgrade`. */
  upgrader?: Authority;
  /** The endpoint refused state overrides, so only the call's success was seen, not the balances. */
  weak?: boolean;
  note?: string;
}

export interface Balance {
  asset: Asset;
  /** Null: it could not be read, for the reason in `problem`. */
  balance: bigint | null;
  problem?: string;
}

export interface Holding extends Balance, Split {
  exit: Exit;
}
