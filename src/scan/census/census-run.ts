// One run of a census: what it starts from, what it saves, and when it has to stop.
import { getBlock, type Snapshot } from '../../chain/chain';
import { RpcError } from '../../chain/rpc/rpc-error';
import { isOnChain, settledAt } from '../../history/history-cache';
import type { Address } from '../../model/address';
import type { CensusLogs, Sighting, StoredCensus } from '../../model/census';
import type { Checkpoint } from '../../model/history';
import type { CensusCache } from '../../store/census-cache';
import type { CensusToken } from './census-token';

const SAVE_EVERY_MS = 5000;

export interface CensusRun {
  at: Snapshot;
  token: CensusToken;
  fromBlock: number;
  /** Later blocks may still be replaced, so `logs` stops here. */
  settledBlock: number;
  logs: CensusLogs;
  sightings: Map<Address, Sighting>;
  /** Saves the run, unless that was done just now. */
  saveNowAndThen(): void;
  /**
   * A run that was cut short leaves its sightings to the next. After a finished one, the next looks
   * afresh.
   */
  close(outcome: 'finished' | 'cut-short'): void;
}

export interface RunSettings {
  fromBlock: number;
  cache: CensusCache;
  /** Stands for every setting that can change a study. */
  terms: string;
}

/** Undefined if the endpoint lacks that block. */
async function settledCheckpoint(at: Snapshot, block: number): Promise<Checkpoint | undefined> {
  const header = block === at.block ? at.header : await getBlock(at, block);
  return header ? { block, hash: header.hash } : undefined;
}

async function usableSightings(
  at: Snapshot,
  stored: StoredCensus,
  terms: string,
): Promise<Map<Address, Sighting>> {
  const isUsable =
    stored.sightings.size > 0 && stored.terms === terms && (await isOnChain(at, stored.head));
  return isUsable ? stored.sightings : new Map();
}

/** Goes on from the cache, as far as a reorg or a reset of the chain has left it true. */
export async function openRun(
  at: Snapshot,
  token: CensusToken,
  settings: RunSettings,
): Promise<CensusRun> {
  const { fromBlock, cache, terms } = settings;
  const settledBlock = Math.max(0, settledAt(at, at.block));
  const stored = cache.load();
  const [settled, isStoredOnChain] = await Promise.all([
    settledCheckpoint(at, settledBlock),
    stored !== undefined && isOnChain(at, stored.settled),
  ]);
  // A census of a past block cannot use what was read later, and must not replace it.
  const isPast = stored !== undefined && isStoredOnChain && stored.head.block > at.block;
  const resumed = isStoredOnChain && !isPast ? stored : undefined;
  const logs: CensusLogs = {
    cursor: resumed?.cursor ?? fromBlock - 1,
    firstBlock: resumed?.firstBlock ?? null,
    accounts: resumed?.accounts ?? new Set(),
    tallies: resumed?.tallies ?? new Map(),
  };
  const sightings = resumed
    ? await usableSightings(at, resumed, terms)
    : new Map<Address, Sighting>();

  const head = { block: at.block, hash: at.blockHash };
  let savedAt = Date.now();
  function save(kept: Map<Address, Sighting>): void {
    if (settled && !isPast) cache.save({ ...logs, settled, head, terms, sightings: kept });
    savedAt = Date.now();
  }
  return {
    at,
    token,
    fromBlock,
    settledBlock,
    logs,
    sightings,
    saveNowAndThen(): void {
      if (Date.now() - savedAt > SAVE_EVERY_MS) save(sightings);
    },
    close: (outcome) => save(outcome === 'finished' ? new Map() : sightings),
  };
}

/**
 * Readers turn a refused call into a gap and go on. A census stops instead, since every later call
 * is refused too.
 */
export function stopAtCallLimit({ rpc }: Snapshot): void {
  if (rpc.meter.hasRefused) {
    throw new RpcError(rpc.label, 'a call', { message: rpc.meter.refusal }, 'max-calls');
  }
}

/**
 * Called after a gap. Throws if its cause was --max-calls or an outage, so that the next run reads
 * that part again. A gap that the next run would meet too is only reported.
 */
export async function stopIfUnserved(at: Snapshot): Promise<void> {
  stopAtCallLimit(at);
  await getBlock(at, at.block);
}

/**
 * The same block with nothing remembered, so that what one round of holders needed can be freed.
 */
export const forOneRound = (at: Snapshot): Snapshot => ({ ...at, memo: new Map() });
