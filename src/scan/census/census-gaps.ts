// What a census may have missed, in words.
import { describeGap } from '../../chain/logs/page-blocks';
import type { Address } from '../../model/address';
import { describeAmount } from '../../model/asset';
import type { Sighting } from '../../model/census';
import { sum } from '../../model/utils/collections';
import { count } from '../../model/utils/text';
import { holdersReport, isContract } from './census-report';
import type { CensusToken } from './census-token';
import type { AccountListing } from './list-accounts';

const GIVE_A_LIST = "give an explorer's list of its holders as --address-list";

/** A token that keeps shares rounds each balance down, by up to this many base units. */
const ROUNDING = 2n;

/** How much of the supply none of these accounts has. It shows holders whose logs are missing. */
export function unaccountedSupply(
  { supply, decimals }: CensusToken,
  balances: (bigint | null)[],
): bigint {
  const unaccounted = (supply ?? 0n) - sum(balances.map((balance) => balance ?? 0n));
  const roundedAway = (decimals ?? 0) >= 9 ? ROUNDING * BigInt(balances.length) : 0n;
  return unaccounted > roundedAway ? unaccounted : 0n;
}

export const unreadLogsGap = (blocks: AccountListing['unread'][number]): string =>
  `The token's logs of ${describeGap({ ...blocks, why: '' })} are unread, so holders may be missing. Use an explorer or an endpoint that serves them, or ${GIVE_A_LIST}.`;

export const UNCHECKED_INDEX_GAP = `The token gives no supply to check the explorer's logs against, so holders may be missing. Leave out the explorer, or ${GIVE_A_LIST}.`;

export function unaccountedGap(token: CensusToken, amount: bigint, fromBlock: number): string {
  const remedy =
    fromBlock > 0 ? 'Leave out --from-block' : 'Use an endpoint that keeps all history';
  return `${describeAmount(amount, token)} of the supply is in no account that the logs name, so holders may be missing. ${remedy}, or ${GIVE_A_LIST}.`;
}

/**
 * A rebase between two runs changes balances with no log, so those of different blocks need not add
 * up.
 */
export const MIXED_BLOCKS_GAP =
  'The balances that earlier runs read do not add up to the supply, so holders may be missing. Run it again, to read them all at one block.';

export interface Stop {
  why: string;
  token: CensusToken;
  /** Undefined while the token's logs are still being read. */
  accountCount: number | undefined;
  holders: [Address, Sighting][];
  isCached: boolean;
}

function whatIsLeft({ token, accountCount, holders }: Stop): string {
  if (accountCount === undefined) {
    return "Not all of the token's transfers are read, so its holders are not known yet.";
  }
  if (accountCount > holders.length) {
    return `Left to read: ${count(accountCount - holders.length, 'account')}, and the contracts that were found.`;
  }
  const unstudied = holdersReport(holders.filter(isContract).filter(([, { study }]) => !study));
  const balance = describeAmount(BigInt(unstudied.balance), token);
  return `Left to study: ${count(unstudied.count, 'contract')}, with ${balance}.`;
}

export function cutShortGap(stop: Stop): string {
  const next = stop.isCached
    ? 'Run it again to go on from here.'
    : 'Leave out --no-cache, so that a run can go on.';
  return `The census was cut short (${stop.why.replace(/\.$/, '')}). ${whatIsLeft(stop)} ${next}`;
}
