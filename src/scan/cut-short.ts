// What a scan reports of a contract that it could not finish.
import { unknownExit } from '../exits/find-exits';
import { type Address, checksum } from '../model/address';
import type { StuckFundsError } from '../model/errors';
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

export const cutShort = (address: Address, { message, why }: StuckFundsError): string =>
  `${checksum(address)} could not be scanned in full: ${message} (${why}). Scan again.`;
