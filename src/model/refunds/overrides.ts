import type { Address, Hex } from '../address';

/** Who gets a refund instead of its sender. */
export type Override = Address | 'skip';

/** By `overrideKey`. */
export type Overrides = Map<string, Override>;

/** Without a sender, an override is for everyone who sent something in the transaction. */
export const overrideKey = (transaction: Hex, sender?: Address): string =>
  sender ? `${transaction}:${sender}` : transaction;

export const overrideFor = (
  overrides: Overrides | undefined,
  transaction: Hex,
  sender: Address,
): Override | undefined => overrides?.get(overrideKey(transaction, sender)) ?? overrides?.get(transaction);
