import type { Standard } from '../asset';
import type { ScanReport } from './report';

/** Some of a token's holders, and how much of it they have together. */
export interface HoldersReport {
  count: number;
  balance: string;
}

/** Amounts are base units. For a collection of NFTs, they count its ids. */
export interface CensusTotals {
  standard: Standard;
  token: string;
  tokenId: null;
  symbol: string | null;
  decimals: number | null;
  /** Null if the token does not say. */
  supply: string | null;
  /** Where the holders came from: the token's logs, or the user's list. */
  source: 'logs' | 'list';
  /** Earlier than the report's `block` if a run that was cut short read part of the census. */
  earliestBlock: number;
  /** These three are sums over the report's `contracts`. */
  stuck: string;
  owed: string;
  unclear: string;
  /** The contracts whose balances were divided into stuck, owed and unclear. */
  studied: HoldersReport;
  /** The contracts that the run did not get to. All that they hold is unclear. */
  unstudied: HoldersReport;
  /** Safes, smart accounts, timelocks and vesting contracts. They are not in `contracts`. */
  wallets: HoldersReport;
  /** Accounts with no code of their own. They are not in `contracts`. */
  keys: HoldersReport;
}

/** The JSON of `scan --everywhere`. The contracts in which most is stuck come first. */
export interface CensusReport extends ScanReport {
  census: CensusTotals;
}
