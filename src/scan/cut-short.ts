// What a scan reports of a contract that it could not finish.
import { unknownExit } from '../exits/find-exits';
import { type Address, checksum } from '../model/address';
import { StuckFundsError } from '../model/errors';
import type { Balance, Holding } from '../model/holding';

export const CUT_SHORT = 'The scan was cut short.';

/** A balance whose books were not kept, so all of it is unclear. */
export function unsplit(held: Balance): Holding {
  const reason = held.problem ? `It could not be read: ${held.problem}.` : CUT_SHORT;
  return {
    ...held,
    stuck: 0n,
    owed: 0n,
    evidence: null,
    claims: [],
    lots: [],
    repaid: 0n,
    deposits: [],
    usd: null,
    spam: null,
    unclear: held.balance ?? 0n,
    reason,
    exit: unknownExit(reason),
  };
}

/**
 * A failure that the tool can word is returned, to be reported as a gap. Any other is a bug, and is
 * thrown on.
 */
export function asStuckFundsError(error: unknown): StuckFundsError {
  if (error instanceof StuckFundsError) return error;
  throw error;
}

export const cutShort = (address: Address, { message, why }: StuckFundsError): string =>
  `${checksum(address)} could not be scanned in full: ${message} (${why}). Scan again.`;
