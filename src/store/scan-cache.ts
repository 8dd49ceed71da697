import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Address, Hex } from '../model/address';
import { emptyHistory, type History, type TopLevelCall, type Transfer } from '../model/history';
import {
  type BlockRange,
  type Credit,
  type CreditCall,
  type CreditHistory,
  noCredits,
} from '../model/refunds/credit';
import type { LogCache, StoredLogs } from '../model/sources';
import { chunk, remember } from '../model/utils/collections';
import { bigintsAsStrings } from '../model/utils/text';
import { writeAtomically } from './files';
import { MIGRATIONS } from './scan-cache-migrations';

const VERSION = 6;

export interface ScanCache extends LogCache {
  load(holder: Address): History | undefined;
  save(history: History): void;
  drop(holder: Address): void;
}

export const NO_CACHE: ScanCache = {
  load: () => undefined,
  save: () => {},
  drop: () => {},
  loadLogs: () => undefined,
  saveLogs: () => {},
};

/**
 * Whether the holder has a cached history on any chain. This can be asked before the chain is
 * known.
 */
export function isCachedAnywhere(stateDir: string, holder: Address): boolean {
  const folder = join(stateDir, 'cache');
  try {
    return readdirSync(folder).some((chain) => existsSync(join(folder, chain, `${holder}.jsonl`)));
  } catch {
    return false;
  }
}

const digest = (text: string): string => createHash('sha256').update(text).digest('hex');

const toRow = (transfer: Transfer): unknown[] => [
  transfer.block,
  transfer.transaction,
  transfer.standard,
  transfer.token,
  transfer.tokenId?.toString() ?? null,
  transfer.incoming,
  transfer.party,
  transfer.amount.toString(),
  transfer.loose ?? false,
  transfer.ownLogs ?? null,
  transfer.origin ?? null,
  transfer.call ?? null,
  transfer.index ?? null,
  transfer.ownEvents ?? null,
  transfer.listedCaller ?? null,
];

/** A stored transfer. The last four fields were added by later versions. */
type Row = [
  block: number,
  transaction: string,
  standard: Transfer['standard'],
  token: Address | null,
  tokenId: string | null,
  incoming: boolean,
  party: Address,
  amount: string,
  loose: boolean,
  ownLogs: Transfer['ownLogs'] | null,
  origin: Transfer['origin'] | null,
  call?: TopLevelCall | null,
  index?: number | null,
  ownEvents?: string | null,
  listedCaller?: Address | null,
];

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
  call,
  index,
  ownEvents,
  listedCaller,
]: Row): Transfer {
  // Written out in one literal, since a spread would make each of a million objects much larger.
  return {
    block,
    transaction,
    index: index ?? undefined,
    standard,
    token,
    tokenId: id === null ? null : BigInt(id),
    incoming,
    party,
    amount: BigInt(amount),
    loose,
    ownLogs: ownLogs ?? undefined,
    ownEvents: ownEvents ?? undefined,
    origin: origin ?? undefined,
    call: call ?? undefined,
    listedCaller: listedCaller ?? undefined,
  };
}

/**
 * A busy contract sees the same addresses over and over. Returns a function that keeps one copy of
 * each.
 */
function sharingAddresses(): (transfer: Transfer) => Transfer {
  const copies = new Map<Address, Address>();
  const shared = (address: Address): Address => remember(copies, address, () => address);
  return (transfer) => {
    transfer.token &&= shared(transfer.token);
    transfer.listedCaller &&= shared(transfer.listedCaller);
    transfer.party = shared(transfer.party);
    return transfer;
  };
}

interface StoredCredits {
  ranges: [string, BlockRange[]][];
  credits: (Omit<Credit, 'tokenId'> & { tokenId: string | null })[];
  calls: [Hex, CreditCall & { block: number }][];
}

function creditsFrom(stored: StoredCredits | undefined): CreditHistory {
  if (!stored) return noCredits();
  const credits = stored.credits.map(({ tokenId, ...credit }) => ({
    ...credit,
    tokenId: tokenId === null ? null : BigInt(tokenId),
  }));
  return { ranges: new Map(stored.ranges), credits, calls: new Map(stored.calls) };
}

function* linesOf({
  transfers,
  mentions,
  logged,
  senders,
  credits,
  oversized,
  ...summary
}: History): Generator<string> {
  const hash = createHash('sha256');
  const line = (value: unknown, replacer?: typeof bigintsAsStrings): string => {
    const text = `${JSON.stringify(value, replacer)}\n`;
    hash.update(text);
    return text;
  };
  const head = {
    version: VERSION,
    ...summary,
    mentions: [...mentions],
    logged: [...logged],
    senders: [...senders],
    credits: { ranges: [...credits.ranges], credits: credits.credits, calls: [...credits.calls] },
    oversized: [...oversized],
  };
  yield line(head, bigintsAsStrings);
  for (const rows of chunk(transfers, 500)) yield line(rows.map(toRow));
  yield JSON.stringify(hash.digest('hex'));
}

/**
 * Reads what `linesOf` wrote, in this version or an earlier one. Undefined if the digest or the
 * version is wrong.
 */
function parseHistory(holder: Address, text: string): History | undefined {
  const digestStart = text.lastIndexOf('\n') + 1;
  const content = text.slice(0, digestStart);
  if (text.slice(digestStart) !== JSON.stringify(digest(content))) return undefined;
  const [summary = '', ...rowLines] = content.slice(0, -1).split('\n');
  const parsed = JSON.parse(summary, (key, value) => (key === 'amount' ? BigInt(value) : value));
  // `walletPayments` is what versions up to 4 kept in place of credits. It is dropped.
  const { version, walletPayments: _judged, ...stored } = parsed;
  if (![1, 2, 3, 4, 5, VERSION].includes(version)) return undefined;
  const withSharedAddresses = sharingAddresses();
  const transfers = rowLines.flatMap((line) =>
    (JSON.parse(line) as Row[]).map(fromRow).map(withSharedAddresses),
  );
  let history: History = {
    ...emptyHistory(holder, stored.from),
    ...stored,
    transfers,
    mentions: new Map(stored.mentions),
    logged: new Map(stored.logged),
    senders: new Map(stored.senders),
    credits: creditsFrom(stored.credits),
    oversized: new Map(stored.oversized),
  };
  for (const migrate of MIGRATIONS.slice(version - 1)) history = migrate(history);
  return history;
}

/**
 * One file a holder: a line of summary with the version, lines of transfers, and a digest of those.
 * All of it can be read from the chain again, so a damaged or unknown file counts as absent, and a
 * failed write only warns.
 */
export function openScanCache(
  stateDir: string,
  chainId: number,
  warn: (text: string) => void,
): ScanCache {
  const pathOf = (holder: Address): string =>
    join(stateDir, 'cache', String(chainId), `${holder}.jsonl`);
  const logsPath = (key: string): string =>
    join(stateDir, 'cache', String(chainId), `logs-${digest(key).slice(0, 32)}.json`);
  let hasWarned = false;
  const tolerantly = (write: () => void): void => {
    try {
      write();
    } catch {
      if (!hasWarned) {
        warn(`The scan cache in ${stateDir} cannot be written, so the next scan starts afresh.`);
      }
      hasWarned = true;
    }
  };
  return {
    load(holder): History | undefined {
      try {
        return parseHistory(holder, readFileSync(pathOf(holder), 'utf8'));
      } catch {
        return undefined;
      }
    },
    save: (history) =>
      tolerantly(() =>
        writeAtomically(pathOf(history.holder), linesOf(history), { durable: false }),
      ),
    loadLogs(key): StoredLogs | undefined {
      try {
        const { version, check, ...stored } = JSON.parse(readFileSync(logsPath(key), 'utf8'));
        if (![4, 5, VERSION].includes(version)) return undefined;
        return check === digest(JSON.stringify(stored)) ? stored : undefined;
      } catch {
        return undefined;
      }
    },
    saveLogs(key, stored): void {
      const text = JSON.stringify({
        version: VERSION,
        check: digest(JSON.stringify(stored)),
        ...stored,
      });
      tolerantly(() => writeAtomically(logsPath(key), text, { durable: false }));
    },
    drop: (holder) => tolerantly(() => rmSync(pathOf(holder), { force: true })),
  };
}
