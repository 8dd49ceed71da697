import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { type Address, type Hex, ZERO } from '../model/address';
import { emptyHistory, type History, shortKeyOf, type TopLevelCall, type Transfer } from '../model/history';
import { type BlockRange, type Credit, type CreditCall, type CreditHistory, noCredits } from '../model/refunds/credit';
import type { LogCache } from '../model/sources';
import { chunk, remember } from '../model/utils/collections';
import { bigintsAsStrings } from '../model/utils/text';
import { writeAtomically } from './files';

const VERSION = 6;

export interface ScanCache extends LogCache {
  load(holder: Address): History | undefined;
  save(history: History): void;
  drop(holder: Address): void;
}

export const NO_CACHE: ScanCache = {
  load: () => undefined,
  save() {},
  drop() {},
  loadLogs: () => undefined,
  saveLogs() {},
};

/** It can be asked before the chain is known. */
export function isCachedAnywhere(stateDir: string, holder: Address): boolean {
  const folder = join(stateDir, 'cache');
  try {
    return readdirSync(folder).some((chain) => existsSync(join(folder, chain, `${holder}.jsonl`)));
  } catch {
    return false;
  }
}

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
  t.call ?? null,
  t.index ?? null,
  t.ownEvents ?? null,
  t.listedCaller ?? null,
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
type Extras = [
  Transfer['ownLogs'] | null,
  Transfer['origin'] | null,
  (TopLevelCall | null)?,
  (number | null)?,
  (string | null)?,
  (Address | null)?,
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

/** A busy contract sees the same addresses over and over. Returns a function that keeps one copy of each. */
function sharingAddresses(): (transfer: Transfer) => Transfer {
  const seen = new Map<Address, Address>();
  const shared = (address: Address): Address => remember(seen, address, () => address);
  return (transfer) => {
    transfer.token &&= shared(transfer.token);
    transfer.listedCaller &&= shared(transfer.listedCaller);
    transfer.party = shared(transfer.party);
    return transfer;
  };
}

/** Version 1 told only deposits from other inflows, and kept less of the holder's own logs. Those are read again. */
function fromVersion1(history: History): History {
  for (const transfer of history.transfers)
    transfer.origin = (transfer.origin as string) === 'took-part' ? 'deposit' : undefined;
  return { ...history, ownCursor: history.from - 1, busyFrom: null, approvalsUnreadTo: history.cursor };
}

/** Version 2 read only the admin events of a busy contract, so its own logs are read again from where it stopped. */
function fromVersion2(history: History): History {
  const { busyFrom, ownCursor } = history;
  return { ...history, ownCursor: Math.min(ownCursor, (busyFrom ?? ownCursor + 1) - 1) };
}

/** Version 3 missed some memos, so who made each outflow is read again. */
function fromVersion3(history: History): History {
  for (const transfer of history.transfers) if (!transfer.incoming) transfer.call = undefined;
  return history;
}

const BUSY_IN_VERSION_4 = 500;

/**
 * Version 4 kept only the payments that it had judged to be refunds, so credits are read afresh. It did not keep which
 * events an outflow came with, which matters in a busy contract: its own logs are read again.
 */
function fromVersion4(history: History): History {
  const unread = history.transfers.filter(({ incoming, call, ownLogs }) => !incoming && !call && ownLogs === 'other');
  const [first] = unread.length > BUSY_IN_VERSION_4 / 2 ? unread : [];
  return first ? { ...history, ownCursor: Math.min(history.ownCursor, first.block - 1) } : history;
}

const MOST_LOGGED_IN_VERSION_5 = 20_000;

/** Up to version 5 an inflow was judged by its whole transaction, and a mint had no sender. */
function mayBeMisjudged({ incoming, origin, token, party, ownLogs }: Transfer, holder: Address): boolean {
  if (!incoming || origin === 'direct') return false;
  return token === holder || party === ZERO || ownLogs === 'token';
}

/**
 * Version 5 kept the whole addresses that a contract had logged, up to a limit. Past it, its own logs are read again.
 * So are the transactions of the inflows that it may have misjudged. It did not read ERC-6909 transfers.
 */
function fromVersion5(history: History): History {
  for (const transfer of history.transfers) {
    if (mayBeMisjudged(transfer, history.holder)) transfer.origin = undefined;
    if (transfer.party === ZERO) transfer.call = undefined;
  }
  const whole = [...history.logged] as unknown as [Address, number][];
  const logged = new Map(whole.map(([address, block]) => [shortKeyOf(address), block]));
  const [, cutAt = Number.POSITIVE_INFINITY] = whole[MOST_LOGGED_IN_VERSION_5 - 1] ?? [];
  return { ...history, logged, ownCursor: Math.min(history.ownCursor, cutAt - 1), erc6909UnreadTo: history.cursor };
}

/** Each takes a history one version on. */
const MIGRATIONS = [fromVersion1, fromVersion2, fromVersion3, fromVersion4, fromVersion5];

interface StoredCredits {
  ranges: [string, BlockRange[]][];
  credits: (Omit<Credit, 'tokenId'> & { tokenId: string | null })[];
  calls: [Hex, CreditCall & { block: number }][];
}

function creditsFrom(stored: StoredCredits | undefined): CreditHistory {
  if (!stored) return noCredits();
  const credits = stored.credits.map(({ tokenId, ...rest }) => ({
    ...rest,
    tokenId: tokenId === null ? null : BigInt(tokenId),
  }));
  return { ranges: new Map(stored.ranges), credits, calls: new Map(stored.calls) };
}

function* linesOf({ transfers, mentions, logged, senders, credits, oversized, ...rest }: History): Generator<string> {
  const hash = createHash('sha256');
  const line = (value: unknown, replacer?: typeof bigintsAsStrings): string => {
    const text = `${JSON.stringify(value, replacer)}\n`;
    hash.update(text);
    return text;
  };
  yield line(
    {
      version: VERSION,
      ...rest,
      mentions: [...mentions],
      logged: [...logged],
      senders: [...senders],
      credits: { ranges: [...credits.ranges], credits: credits.credits, calls: [...credits.calls] },
      oversized: [...oversized],
    },
    bigintsAsStrings,
  );
  for (const rows of chunk(transfers, 500)) yield line(rows.map(toRow));
  yield JSON.stringify(hash.digest('hex'));
}

/**
 * One file a holder: a line of summary with the version, lines of transfers, and a digest of those.
 * All of it can be read from the chain again, so a damaged or unknown file counts as absent, and a failed write
 * only warns.
 */
export function openScanCache(stateDir: string, chainId: number, warn: (text: string) => void): ScanCache {
  const pathOf = (holder: Address): string => join(stateDir, 'cache', String(chainId), `${holder}.jsonl`);
  const logsPath = (key: string): string =>
    join(stateDir, 'cache', String(chainId), `logs-${digest(key).slice(0, 32)}.json`);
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
        const end = text.lastIndexOf('\n') + 1;
        if (text.slice(end) !== JSON.stringify(digest(text.slice(0, end)))) return undefined;
        const [summary = '', ...rows] = text.slice(0, end - 1).split('\n');
        const parsed = JSON.parse(summary, (key, value) => (key === 'amount' ? BigInt(value) : value));
        const { version, walletPayments: _judged, ...stored } = parsed;
        if (![1, 2, 3, 4, 5, VERSION].includes(version)) return undefined;
        const withSharedAddresses = sharingAddresses();
        const transfers = rows.flatMap((line) => (JSON.parse(line) as Row[]).map(fromRow).map(withSharedAddresses));
        const history = {
          ...emptyHistory(holder, stored.from),
          ...stored,
          transfers,
          mentions: new Map(stored.mentions),
          logged: new Map(stored.logged),
          senders: new Map(stored.senders),
          credits: creditsFrom(stored.credits),
          oversized: new Map(stored.oversized),
        };
        return MIGRATIONS.slice(version - 1).reduce<History>((older, migrate) => migrate(older), history);
      } catch {
        return undefined;
      }
    },
    save: (history) => tolerantly(() => writeAtomically(pathOf(history.holder), linesOf(history), { durable: false })),
    loadLogs(key) {
      try {
        const { version, check, ...stored } = JSON.parse(readFileSync(logsPath(key), 'utf8'));
        return [4, 5, VERSION].includes(version) && check === digest(JSON.stringify(stored)) ? stored : undefined;
      } catch {
        return undefined;
      }
    },
    saveLogs(key, stored) {
      const text = JSON.stringify({ version: VERSION, check: digest(JSON.stringify(stored)), ...stored });
      tolerantly(() => writeAtomically(logsPath(key), text, { durable: false }));
    },
    drop: (holder) => tolerantly(() => rmSync(pathOf(holder), { force: true })),
  };
}
