import { type Address, toAddress } from '../model/address';
import type { Asset } from '../model/asset';
import type { Preparation, Route, Template } from '../model/holding';

/** Addresses with no code, key or rights. */
export const STRANGER = toAddress('0x5712a96e20000000000000000000000000005afe');
export const RECIPIENT = toAddress('0x2ec1b1e270000000000000000000000000005afe');

export interface Subject {
  asset: Asset;
  /** How much a try asks for. */
  amount: bigint;
}

/** A call that might move a subject. */
export interface Attempt {
  template: Template;
  caller: Address;
  trusted: boolean;
  /** In place of `RECIPIENT`, for a function that pays only accounts that it knows. */
  to?: Address | undefined;
  /** It asks for a sliver of the subject, for a function or a token that limits a transfer. */
  little?: 'thousandth' | 'unit' | undefined;
  prepared?: Preparation<Address> | undefined;
}

export interface Proof {
  pays: Route['pays'];
  payee?: Address;
  /** How many of the contract's getters answer differently afterwards. */
  sideEffects: number;
  /** Clearly less left than the subject's amount. */
  partial: boolean;
}

export type ProvenAttempt = Attempt & Proof;

export type Attempts = [Subject, Attempt[]];

export const isOpen = ({ caller }: Attempt): boolean => caller === STRANGER;
