import { createHash } from 'node:crypto';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Address } from '../model/address';
import { chunk } from '../model/collections';
import type { History, Transfer } from '../model/history';
import { writeAtomically } from './files';

const VERSION = 1;

export interface ScanCache {
  load(holder: Address): History | undefined;
  save(history: History): void;
  drop(holder: Address): void;
}

export const NO_CACHE: ScanCache = { load: () => undefined, save() {}, drop() {} };

const digest = (text: string): string => createHash('sha256').update(text).digest('hex');

const toRow = (t: Transfer): unknown[] => [
  t.block,
  t.transaction,
  t.standard,
  t.token,
  t.tokenId?.toString() ?? null,
  t.incoming,
  t.party,
  t.amount.toString(),
  t.loose ?? false,
  t.ownLogs ?? null,
  t.origin ?? null,
];

type Row = [
  number,
  string,
  Transfer['standard'],
  Address | null,
  string | null,
  boolean,
  Address,
  string,
  boolean,
  ...Extras,
];
type Extras = [Transfer['ownLogs'] | null, Transfer['origin'] | null];

function fromRow([
  block,
  transaction,
  standard,
  token,
  id,
  incoming,
  party,
  amount,
  loose,
  ownLogs,
  origin,
]: Row): Transfer {
  const tokenId = id === null ? null : BigInt(id);
  const evidence = { loose, ownLogs: ownLogs ?? undefined, origin: origin ?? undefined };
  return { block, transaction, standard, token, tokenId, incoming, party, amount: BigInt(amount), ...evidence };
}

/**
 * One file a holder: a line with the version and a digest, a line of summary, then lines of transfers.
 * All of it can be read from the chain again, so a damaged or unknown file counts as absent, and a failed write
 * only warns.
 */
export function openScanCache(stateDir: string, chainId: number, warn: (text: string) => void): ScanCache {
  const pathOf = (holder: Address): string => join(stateDir, 'cache', String(chainId), `${holder}.jsonl`);
  let warned = false;
  const tolerantly = (write: () => void): void => {
    try {
      write();
    } catch {
      if (!warned) warn(`The scan cache in ${stateDir} cannot be written, so the next scan starts afresh.`);
      warned = true;
    }
  };
  return {
    load(holder) {
      try {
        const text = readFileSync(pathOf(holder), 'utf8');
        const [head = '', summary = '', ...rows] = text.split('\n');
        const { version, sha256 } = JSON.parse(head);
        if (version !== VERSION || sha256 !== digest(text.slice(head.length + 1))) return undefined;
        const stored = JSON.parse(summary);
        const transfers = rows.flatMap((line) => (JSON.parse(line) as Row[]).map(fromRow));
        return { ...stored, transfers, mentions: new Map(stored.mentions), oversized: new Map(stored.oversized) };
      } catch {
        return undefined;
      }
    },
    save({ transfers, mentions, oversized, ...rest }) {
      const summary = JSON.stringify({ ...rest, mentions: [...mentions], oversized: [...oversized] });
      const body = [summary, ...chunk(transfers, 1000).map((rows) => JSON.stringify(rows.map(toRow)))].join('\n');
      const head = JSON.stringify({ version: VERSION, sha256: digest(body) });
      tolerantly(() => writeAtomically(pathOf(rest.holder), `${head}\n${body}`, { durable: false }));
    },
    drop: (holder) => tolerantly(() => rmSync(pathOf(holder), { force: true })),
  };
}
