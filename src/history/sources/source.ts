import type { Snapshot } from '../../chain/chain';
import type { LogLimit } from '../../chain/logs/log-limits';
import type { Address } from '../../model/address';
import { type AssetId, tokenOrZero } from '../../model/asset';
import { unique } from '../../model/utils/collections';
import { groupDigits } from '../../model/utils/text';
import type { Reading } from '../reading';

export interface Tickets {
  assets: AssetId[];
  blocks: number[];
}

export interface SourceOptions {
  /** Searched one by one where nothing lists all tokens. */
  knownTokens: Address[];
  /** Nothing but these is asked about; zero is the native coin. */
  only?: Address[] | undefined;
  /** Only the list of assets is wanted. */
  isQuick?: boolean | undefined;
  /** The scan is about these transfers alone. */
  tickets?(holder: Address): Promise<Tickets | undefined>;
  /** The whole range is known to have too many logs for one reply. */
  crowded?: boolean | undefined;
  /** Called now and then during a long read, so that an interruption loses little. */
  save(reading: Reading): void;
}

/** Histories to bring from `from` up to the snapshot's block. */
export interface HistoryJob extends SourceOptions {
  readings: Reading[];
  from: number;
  /** What the endpoint serves of their logs. */
  limit: LogLimit;
  /** Log queries name these tokens. */
  tokens?: Address[] | undefined;
}

/**
 * The tokens that the scan of a holder is about, with zero for the native coin. Undefined if it is
 * about all.
 */
export async function askedTokens(
  { tickets, only }: SourceOptions,
  holder: Address,
): Promise<Address[] | undefined> {
  const ticketed = await tickets?.(holder);
  if (ticketed) return unique(ticketed.assets.map(tokenOrZero));
  return only?.length ? only : undefined;
}

/** What a source would take, and the reading itself. What it cannot read, it leaves as a gap. */
export interface Offer {
  /** For the whole scan. */
  calls: number;
  read(): Promise<void>;
}

/** Undefined if the source cannot serve the job. */
export type HistorySource = (at: Snapshot, job: HistoryJob) => Promise<Offer | undefined>;

/** The most transfers that are kept for one holder. */
export const MAX_TRANSFERS = 1_000_000;
export const TOO_MANY_TRANSFERS = `A scan keeps at most ${groupDigits(MAX_TRANSFERS)} transfers of a contract. Choose a token with --token.`;
/** What a scan takes besides its history: code, balances, simulations. */
export const BASE_CALLS = 150;
