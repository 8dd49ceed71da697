import { type Address, toAddress } from '../model/address';
import type { Asset } from '../model/asset';
import type { CarriedAmount, Preparation, Route, Template } from '../model/holding';

/** Addresses with no code, key or rights. */
export const STRANGER = toAddress('0x5712a96e20000000000000000000000000005afe');
export const RECIPIENT = toAddress('0x2ec1b1e270000000000000000000000000005afe');

export interface ExitSubject {
  asset: Asset;
  /** How much a try asks for. */
  amount: bigint;
}

/** A call that might move a subject. */
export interface Attempt {
  template: Template;
  caller: Address;
  /**
   * The caller was found where admins are kept, rather than merely seen in a log, as any user is.
   */
  trusted: boolean;
  /** In place of `RECIPIENT`, for a function that pays only accounts that it knows. */
  to?: Address | undefined;
  /**
   * The call asks for a part of the subject, for a function that limits a transfer or a token that
   * takes a fee on top.
   */
  little?: 'half' | 'thousandth' | 'unit' | undefined;
  /**
   * The call's number is a guess at what stands for everything, such as 100 per cent. The attempt
   * counts only if everything leaves.
   */
  asksForAll?: boolean | undefined;
  prepared?: Preparation<Address> | undefined;
}

export interface Proof {
  pays: Route['pays'];
  payee?: Address;
  /** How many of the contract's getters answer differently afterwards. */
  sideEffects: number;
  /** Under 99% of the subject's amount was moved. */
  partial: boolean;
  carries?: CarriedAmount[] | undefined;
}

export type ProvenAttempt = Attempt & Proof;

export type Attempts = [ExitSubject, Attempt[]];

/** The attempt is made by a stranger, so what it shows holds for anyone. */
export const isOpen = ({ caller }: Attempt): boolean => caller === STRANGER;

/** The attempt alone, to be made again on other terms. */
export function unproven({
  pays,
  payee,
  sideEffects,
  partial,
  carries,
  ...attempt
}: ProvenAttempt): Attempt {
  return attempt;
}
