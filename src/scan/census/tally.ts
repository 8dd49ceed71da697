// Only a plain transfer can be a mistake. A pool that has logged each arrival of the token has had
// none.
import { isDepositByLogs } from '../../history/origins';
import { netOf } from '../../history/past-balances';
import type { Address } from '../../model/address';
import type { HolderTally } from '../../model/census';
import type { Transfer } from '../../model/history';
import { groupBy } from '../../model/utils/collections';

/** A contract with more transfers is studied alone, so that only one long history is in memory. */
const BUSY_TRANSFERS = 5000;

export const emptyTally = (cursor: number): HolderTally => ({
  cursor,
  transfers: 0,
  net: 0n,
  hasOtherInflow: false,
});

export interface TalliedBlocks {
  holder: Address;
  token: Address;
  /** The holder's transfers of every token, each with what the holder logged in its transaction. */
  transfers: Transfer[];
  /** The last block that they cover. */
  end: number;
}

/** The tally, carried on to `end`. Blocks that it has already are passed over. */
export function tallyUpTo(
  tally: HolderTally,
  { holder, token, transfers, end }: TalliedBlocks,
): HolderTally {
  if (end <= tally.cursor) return tally;
  const added = transfers.filter(({ block }) => block > tally.cursor && block <= end);
  const inflowsOf = groupBy(
    added.filter(({ incoming }) => incoming),
    ({ transaction }) => transaction,
  );
  const ofToken = added.filter((transfer) => transfer.token === token);
  // Anyone can have a token log a transfer of nothing.
  const inflows = ofToken.filter(({ incoming, amount }) => incoming && amount > 0n);
  const isDeposit = (inflow: Transfer): boolean =>
    isDepositByLogs(inflow, holder, inflowsOf.get(inflow.transaction) ?? []);
  return {
    cursor: end,
    transfers: tally.transfers + added.length,
    net: tally.net + netOf(ofToken),
    hasOtherInflow: tally.hasOtherInflow || !inflows.every(isDeposit),
  };
}

/**
 * Transfers that do not add up to the balance have left something out, such as a rebase or a hidden
 * log.
 */
export function holdsOnlyDeposits(
  tally: HolderTally,
  block: number,
  balance: bigint | null,
): boolean {
  return tally.cursor >= block && !tally.hasOtherInflow && tally.net === balance;
}

export const isBusy = ({ transfers }: HolderTally): boolean => transfers > BUSY_TRANSFERS;

/** More logs would change neither that the contract needs a study, nor how that is made. */
export const isDecided = (tally: HolderTally): boolean => tally.hasOtherInflow && isBusy(tally);
