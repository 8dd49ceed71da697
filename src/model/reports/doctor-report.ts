import type { ErrorReport } from './error-report';

/** What an endpoint was seen to do. */
export interface Abilities {
  /** Its scheme and host. */
  endpoint: string;
  chainId: number;
  block: number;
  /**
   * The blocks of four years, or of the whole chain if it is younger. The checks of old data are
   * made that far back.
   */
  blocksTried: number;
  logs: {
    /** The most blocks in one query. Null: any number. Zero: it serves none. */
    range: number | null;
    needsAddress: boolean;
    keepsOld: boolean;
  };
  oldState: boolean;
  /** It finds an old transaction by its hash. Null if the block that was tried had none. */
  oldTransactions: boolean | null;
  stateOverrides: boolean;
  /** The endpoint can simulate a call at a later time. */
  blockOverrides: boolean;
  traces: {
    /** The endpoint lists an account's payments of the native coin, over all of `blocksTried`. */
    byAccount: boolean;
    byTransaction: boolean | null;
  };
  transfersApi: boolean;
  /** Null if none is set. `problem` is in its own words. */
  explorer: { host: string; problem: string | null } | null;
  /** ETHERSCAN_API_KEY is set. */
  hasExplorerKey: boolean;
  /** The newer opcodes that the chain lacks. */
  missingOpcodes: string[];
}

export interface Advice {
  /** Where a first scan of an old contract gets its history. */
  source: 'logs' | 'explorer' | 'transfers-api' | 'balances' | 'none';
  /** About how many calls that takes. Null where nothing can read it. */
  scanCalls: number | null;
  /** What this means for a scan, in sentences. */
  consequences: string[];
  /** What to set, in sentences. Empty if nothing would help. */
  advice: string[];
}

/** The JSON of `doctor`. */
export interface DoctorReport extends Abilities, Advice {
  schema: 1;
}

/** One network of the config: its endpoint's report, or why there is none. */
export type NetworkDoctorReport =
  | { name: string; report: DoctorReport; error: null }
  | { name: string; report: null; error: ErrorReport };

/**
 * The JSON of `doctor` for several networks. The other fields are the default network's, if there
 * is one and it answered.
 */
export interface DoctorNetworksReport extends Partial<DoctorReport> {
  schema: 1;
  networks: NetworkDoctorReport[];
}
