// What a census of one token's holders has read. It is what the census cache keeps.
import type { Address } from './address';
import type { Checkpoint } from './history';
import type { ContractReport } from './reports/report';

/** `unsorted` is a contract of which it is not yet known whether it is a wallet. */
export type HolderKind = 'empty' | 'key' | 'unsorted' | 'wallet' | 'contract' | 'releasable';

/** One account, as it was at a block. */
export interface Sighting {
  block: number;
  kind: HolderKind;
  /** Null if the token would not say. */
  balance: bigint | null;
  /** Set once a contract's balance has been divided. */
  study?: Study | undefined;
}

export interface Study {
  report: ContractReport;
  gaps: string[];
}

/** What the logs up to `cursor` say of one contract's transfers. */
export interface HolderTally {
  cursor: number;
  /** Of any token. */
  transfers: number;
  /** What came in of the census's token, less what left. */
  net: bigint;
  /** Some of that token came in a way that the logs alone do not show to be a deposit. */
  hasOtherInflow: boolean;
}

/** What the logs show. It holds from one census to the next. */
export interface CensusLogs {
  /** The last block whose logs of the token have been read. */
  cursor: number;
  /** The block of the token's first transfer. */
  firstBlock: number | null;
  /** Every account that those logs name. */
  accounts: Set<Address>;
  tallies: Map<Address, HolderTally>;
}

export interface StoredCensus extends CensusLogs {
  /** While this block is on the chain, it vouches for `cursor` and the tallies. */
  settled: Checkpoint;
  /** While this block is on the chain, it vouches for the sightings. */
  head: Checkpoint;
  /** The settings that the studies were made with. */
  terms: string;
  /** Only a census that was cut short leaves any. */
  sightings: Map<Address, Sighting>;
}
