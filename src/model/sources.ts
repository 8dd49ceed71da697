import type { Hex } from './address';
import type { Checkpoint } from './history';

export const EXPLORER_NAMES: readonly string[] = ['etherscan', 'blockscout', 'routescan'];

export interface ExplorerChoice {
  /** One of `EXPLORER_NAMES`, or the URL of an API like Etherscan's. */
  api?: string | undefined;
  key?: string | undefined;
}

export interface StoredLog {
  address: string;
  topics: Hex[];
  data: Hex;
  blockNumber: Hex;
  transactionHash: Hex;
  logIndex: Hex;
}

/** All that a filter matches, up to `cursor`. */
export interface StoredLogs {
  cursor: number;
  /** A block at or after the cursor. While it is on the chain, it vouches for all before it. */
  checkpoint: Checkpoint;
  logs: StoredLog[];
}

export interface LogCache {
  loadLogs(key: string): StoredLogs | undefined;
  saveLogs(key: string, stored: StoredLogs): void;
}
