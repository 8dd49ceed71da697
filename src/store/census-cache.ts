import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Address } from '../model/address';
import type { HolderKind, StoredCensus, Study } from '../model/census';
import { chunk } from '../model/utils/collections';
import { bigintsAsStrings } from '../model/utils/text';
import { writeAtomically } from './files';

const VERSION = 1;
const ROWS_PER_LINE = 1000;

export interface CensusCache {
  load(): StoredCensus | undefined;
  save(census: StoredCensus): void;
}

export const NO_CENSUS_CACHE: CensusCache = { load: () => undefined, save: () => {} };

/** Censuses that differ in any of these share nothing. */
export interface CensusKey {
  chainId: number;
  token: Address;
  fromBlock: number;
  source: 'logs' | 'list';
}

type TallyRow = [
  holder: Address,
  cursor: number,
  transfers: number,
  net: string,
  hasOtherInflow: boolean,
];
type SightingRow = [
  account: Address,
  block: number,
  kind: HolderKind,
  balance: string | null,
  study: Study | null,
];

interface Line {
  accounts?: Address[];
  tallies?: TallyRow[];
  sightings?: SightingRow[];
}

function* contentsOf(census: StoredCensus): Generator<unknown> {
  const { accounts, tallies, sightings, ...summary } = census;
  yield { version: VERSION, ...summary };
  for (const batch of chunk([...accounts], ROWS_PER_LINE)) yield { accounts: batch };
  for (const batch of chunk([...tallies], ROWS_PER_LINE)) {
    const rows = batch.map(([holder, tally]) => {
      const { cursor, transfers, net, hasOtherInflow } = tally;
      return [holder, cursor, transfers, net, hasOtherInflow];
    });
    yield { tallies: rows };
  }
  for (const batch of chunk([...sightings], ROWS_PER_LINE)) {
    const rows = batch.map(([account, sighting]) => {
      const { block, kind, balance, study } = sighting;
      return [account, block, kind, balance, study];
    });
    yield { sightings: rows };
  }
}

function* linesOf(census: StoredCensus): Generator<string> {
  const hash = createHash('sha256');
  for (const content of contentsOf(census)) {
    const line = `${JSON.stringify(content, bigintsAsStrings)}\n`;
    hash.update(line);
    yield line;
  }
  yield JSON.stringify(hash.digest('hex'));
}

function addLine(
  census: StoredCensus,
  { accounts = [], tallies = [], sightings = [] }: Line,
): void {
  for (const account of accounts) census.accounts.add(account);
  for (const [holder, cursor, transfers, net, hasOtherInflow] of tallies) {
    census.tallies.set(holder, { cursor, transfers, net: BigInt(net), hasOtherInflow });
  }
  for (const [account, block, kind, digits, study] of sightings) {
    const balance = digits === null ? null : BigInt(digits);
    census.sightings.set(account, { block, kind, balance, study: study ?? undefined });
  }
}

function parse(text: string): StoredCensus | undefined {
  const end = text.lastIndexOf('\n') + 1;
  const digest = createHash('sha256').update(text.slice(0, end)).digest('hex');
  if (text.slice(end) !== JSON.stringify(digest)) return undefined;
  const [first = '', ...lines] = text.slice(0, end - 1).split('\n');
  const { version, ...summary } = JSON.parse(first);
  if (version !== VERSION) return undefined;
  const census: StoredCensus = {
    ...summary,
    accounts: new Set(),
    tallies: new Map(),
    sightings: new Map(),
  };
  for (const line of lines) addLine(census, JSON.parse(line));
  return census;
}

/**
 * One file a census: a line of summary with the version, lines of rows, and a digest of those. As
 * in the scan cache, a damaged or unknown file counts as absent, and a failed write only warns.
 */
export function openCensusCache(
  stateDir: string,
  key: CensusKey,
  warn: (text: string) => void,
): CensusCache {
  const name = `census-${key.token}-${key.source}-${key.fromBlock}.jsonl`;
  const path = join(stateDir, 'cache', String(key.chainId), name);
  let hasWarned = false;
  return {
    load(): StoredCensus | undefined {
      try {
        return parse(readFileSync(path, 'utf8'));
      } catch {
        return undefined;
      }
    },
    save(census): void {
      try {
        writeAtomically(path, linesOf(census), { durable: false });
      } catch {
        if (!hasWarned) {
          warn(`The cache in ${stateDir} cannot be written, so the next census starts afresh.`);
        }
        hasWarned = true;
      }
    },
  };
}
