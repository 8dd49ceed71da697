import type { Message } from '../../chain/assets';
import type { RpcLog, Snapshot } from '../../chain/chain';
import type { Read } from '../../chain/read';
import type { Address, Hex } from '../../model/address';
import type { Authority } from '../../model/authority';
import type { Acting, Operation, Salting, Waiting } from '../admin-operation';
import type { CallReading, CarriedOperation, MadeCall } from '../carried-calls';

export interface Resolving {
  /** Accounts to check besides those that logs name, such as the signer. */
  hints: Address[];
  /** Resolves an account that stands behind this one. */
  resolve(account: Address): Promise<Authority>;
}

/** A contract that a kind is asked to recognise. */
export interface Contract extends Resolving {
  at: Snapshot;
  address: Address;
  /** To the kind's own reads, in order. */
  replies: (Hex | null)[];
}

/** For a kind in which calls wait on chain. */
export interface Queue<Admin> {
  /** What may yet be executed. With `logs`, only what those logs tell of. */
  waiting(at: Snapshot, admin: Admin, logs?: RpcLog[]): Promise<Waiting>;
  /** How to be rid of an operation that waits, as a sentence. */
  howToEnd: string;
  /** It makes no call that has not waited in it. */
  isTimelock?: boolean;
  /** Where equal calls can wait side by side: the ids that a plan's call would have. */
  idsOf?(admin: Admin, call: Message, salting: Salting | undefined): Hex[];
}

/** How an admin is left with one way to make it act. */
export interface Narrowing {
  narrow(account: Authority): Authority;
  /** Sorts accounts so that those at hand come first. */
  prefer(accounts: Authority[]): Authority[];
}

/** All that is known of one kind of contract that acts for others. */
export interface AuthorityKind<Admin extends Authority = Authority> {
  /** The reads of all kinds go out in one request. */
  reads(address: Address): Read[];
  /** The admin, with those behind it. Undefined if the contract is not of this kind. */
  recognise(contract: Contract): Promise<Admin | undefined>;
  /**
   * The stages that have it make a call. A Safe and a Governor take several calls at once: see
   * `operationOf`.
   */
  operation?(
    acting: Acting,
    admin: Admin,
    call: Message,
    salting?: Salting,
  ): Promise<Operation> | Operation;
  /** For each of those stages, the accounts of which one sends it. Null is anyone. */
  senders?(admin: Admin): (Authority[] | null)[];
  /**
   * What a call to it asks it to do. Undefined for any other call, such as one that changes its
   * settings.
   */
  carried?(
    reading: CallReading,
    admin: Admin,
    call: MadeCall,
  ): Promise<CarriedOperation | undefined> | CarriedOperation | undefined;
  queue?: Queue<Admin>;
  /** The one account for which it makes a call at once, and keeps no record of it. */
  obeys?(admin: Admin): Authority | undefined;
  /** The same admin with those who can have it make this call, if that depends on the call. */
  forCall?(at: Snapshot, admin: Admin, call: Message, resolving: Resolving): Promise<Admin>;
  /** The same admin with only the way that a plan takes, such as one of several proposers. */
  withOneWay?(admin: Admin, narrowing: Narrowing): Admin;
  /** Whether it holds assets for those behind it, and can make any call to move them. */
  isWallet(admin: Admin): boolean;
  /**
   * A getter that every wallet of this kind has, such as `getThreshold()`. A scanned contract with
   * no such getter is not asked whether it is a wallet. Null if the kind is never one.
   */
  walletGetter: string | null;
  /** People use it as their own account, where other wallets are treasuries. */
  isPersonal?: boolean;
  /** It passes on only the coin that comes with the call. */
  keepsCoin?: boolean;
  /** Whether it writes each call to storage, which costs gas by the byte. */
  storesCalls?(admin: Admin): boolean;
  /** What it logs when someone stops standing behind it. */
  removalEvent?: string;
}
