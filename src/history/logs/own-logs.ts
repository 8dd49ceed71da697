import { topicOf } from '../../chain/abi';
import type { RpcLog, RpcReceipt, Snapshot } from '../../chain/chain';
import { possibleTopics } from '../../chain/code/bytecode';
import { codesBehind } from '../../chain/code/proxy';
import { inChainOrder } from '../../chain/logs/logs';
import { PAGE_ITEMS } from '../../chain/logs/page-blocks';
import { asRpcError } from '../../chain/rpc/rpc-error';
import type { Address, Hex } from '../../model/address';
import type { History, Transfer } from '../../model/history';
import { groupBy, unique } from '../../model/utils/collections';
import { recordApprovals } from '../approvals';
import { blockProgress } from '../progress';
import { noteReceipt, type Reading } from '../reading';
import { pageContractLogs } from './contract-logs';
import { readOtherCalls } from './other-calls';
import {
  adminTopics,
  isTokenEvent,
  noteAdmins,
  noteBusiness,
  noteOwnLogs,
  ROLE_REVOKED,
} from './own-events';
import { sampleLogs } from './sample-logs';

/**
 * A contract counts as busy, as any widely held token does, past 50,000 logs or 5,000 of a token's
 * events. Each of its transfers raises both limits by 5.
 */
const FREE_LOGS = 50_000;
const FREE_TOKEN_LOGS = 5000;
const LOGS_PER_TRANSFER = 5;
const SAVE_EVERY_MS = 10_000;

/**
 * Reads what the holder itself logged: who its admins may be, what it names, and which transfers it
 * took part in.
 */
export function readOwnLogs(at: Snapshot, reading: Reading, save: () => void): Promise<void> {
  reading.ownLogs ??= pageOwnLogs(at, reading, save).catch((error) => void asRpcError(error));
  return reading.ownLogs;
}

/** Returns a function that adds logs, in order, to the history. */
function recorderOf({ history, receipts }: Reading): (logs: RpcLog[]) => void {
  const unread = history.transfers.filter(({ block }) => block > history.ownCursor);
  const byTransaction = groupBy(unread, ({ transaction }) => transaction);
  for (const [hash, logs] of receipts) noteOwnLogs(byTransaction.get(hash) ?? [], logs);
  return (logs) => {
    for (const log of logs) noteAdmins(history, log);
    for (const [hash, transactionLogs] of groupBy(logs, (log) => log.transactionHash)) {
      const transfers = byTransaction.get(hash) ?? [];
      // A receipt has all of a transaction's logs, and the node vouches for them.
      noteOwnLogs(transfers, receipts.get(hash) ?? transactionLogs);
      noteBusiness(history, transactionLogs, transfers);
    }
  };
}

async function sampleOwnLogs(
  at: Snapshot,
  reading: Reading,
  record: (logs: RpcLog[]) => void,
  from: number,
): Promise<void> {
  const { history, receipts } = reading;
  const { holder } = history;
  function onReceipt(receipt: RpcReceipt): void {
    noteReceipt(reading)(receipt);
    recordApprovals(new Map([[holder, history]]), receipt.logs);
  }
  const sample = await sampleLogs(at, holder, { address: [holder] }, from, onReceipt);
  const hasAllCalls =
    sample.hasAllCalls || (await readOtherCalls(at, reading, from, sample.calls, onReceipt));
  const receiptLogs = [...receipts.values()].flat();
  record(inChainOrder([...sample.logs, ...receiptLogs]));
  history.sampledFrom ??= history.ownCursor + 1;
  if (!hasAllCalls) history.cutFrom ??= from;
  history.ownCursor = at.block;
}

const roleEvents = (): Hex[] => [...adminTopics(), topicOf(ROLE_REVOKED)];

/** `too-many`: it stopped for the number of logs. `unserved`: no source has a bearable cost. */
type Outcome = 'done' | 'too-many' | 'unserved';

/** Adds the holder's logs to its history. Each `read` goes on where the last one stopped. */
class OwnLogPager {
  /** The first block that has not been paged through. */
  nextBlock: number;
  readonly record: (logs: RpcLog[]) => void;
  private readonly history: History;
  /** The transfers in the blocks that are to be read. */
  private readonly transfers: Transfer[];
  private readonly report: (start: number, end: number) => void;
  private savedAt = Date.now();

  constructor(
    private readonly at: Snapshot,
    reading: Reading,
    private readonly save: () => void,
  ) {
    const { history } = reading;
    this.history = history;
    this.record = recorderOf(reading);
    this.transfers = history.transfers.filter(({ block }) => block > history.ownCursor);
    this.report = blockProgress(at.observer, "Reading the contract's own logs", at.block);
    this.nextBlock = history.ownCursor + 1;
  }

  /** Reads these events, or all of them. With `isLimited`, it stops once the logs are too many. */
  async read(events: Hex[] | undefined, { isLimited }: { isLimited: boolean }): Promise<Outcome> {
    const { at, history } = this;
    const allowance = LOGS_PER_TRANSFER * this.transfers.length;
    let logsLeft = FREE_LOGS + allowance;
    let tokenLogsLeft = FREE_TOKEN_LOGS + allowance;
    const mustStop = (): boolean =>
      isLimited && (logsLeft <= 0 || tokenLogsLeft <= 0) && this.nextBlock <= at.block;
    const roleTopics = roleEvents();
    const source = await pageContractLogs(at, {
      contract: history.holder,
      events,
      from: this.nextBlock,
      take: (logs, start, end) => {
        this.addPage(logs, start, end);
        logsLeft -= logs.length;
        tokenLogsLeft -= logs.filter(isTokenEvent).length;
        return !mustStop();
      },
      needsReceipt: ({ topics: [event = ''] }) => roleTopics.includes(event),
      // A scan that did without a crawl for the transfers does not make one for these logs.
      isOptional: history.indexedTo === at.block || history.searchedTo !== null,
      width: events ? undefined : this.likelyPageWidth(),
    });
    if (source === 'none') return 'unserved';
    return mustStop() ? 'too-many' : 'done';
  }

  /**
   * How many blocks may fill a page, given that a contract logs about as often as it is sent
   * something. Undefined if a few pages would hold all.
   */
  private likelyPageWidth(): number | undefined {
    const likelyPages = this.transfers.length / PAGE_ITEMS;
    if (likelyPages <= 3) return undefined;
    const firstActiveBlock = this.transfers[0]?.block ?? this.nextBlock;
    return Math.ceil((this.at.block - firstActiveBlock + 1) / likelyPages);
  }

  private addPage(logs: RpcLog[], start: number, end: number): void {
    this.record(logs);
    // The cursor stays before a stretch that was not served.
    if (start === this.history.ownCursor + 1) this.history.ownCursor = end;
    this.nextBlock = end + 1;
    this.report(start, end);
    if (Date.now() - this.savedAt > SAVE_EVERY_MS) {
      this.save();
      this.savedAt = Date.now();
    }
  }
}

/** Moves the cursor back, so that the blocks that were only sampled are read again. */
function rewindSampled(history: History): void {
  const { sampledFrom, cutFrom } = history;
  if (sampledFrom === null) return;
  history.ownCursor = sampledFrom - 1;
  history.sampledFrom = null;
  if (cutFrom !== null && cutFrom >= sampledFrom) history.cutFrom = null;
}

async function eventsBesidesTokens(at: Snapshot, holder: Address): Promise<Hex[]> {
  const codes = await codesBehind(at, holder);
  const eventsInCode = [...codes.values()].flatMap(possibleTopics);
  const nonTokenEvents = eventsInCode.filter((topic) => !isTokenEvent({ topics: [topic] }));
  return unique([...roleEvents(), ...nonTokenEvents]);
}

async function pageOwnLogs(at: Snapshot, reading: Reading, save: () => void): Promise<void> {
  const { history, focusFrom = 0, createdAt = 0 } = reading;
  const { ownCursor: cachedTo, cutFrom: cachedCutFrom } = history;
  rewindSampled(history);
  const firstUnread = history.ownCursor + 1;
  history.ownCursor = Math.max(history.ownCursor, createdAt - 1, focusFrom - 1);
  history.roles = history.roles.filter(({ block }) => block <= history.ownCursor);
  const pager = new OwnLogPager(at, reading, save);

  // Each time that there are too many logs, fewer are read: first all, then all but a token's, then
  // only those of roles.
  let outcome: Outcome = 'too-many';
  if (history.busyFrom === null) outcome = await pager.read(undefined, { isLimited: true });
  if (outcome === 'too-many') history.busyFrom ??= pager.nextBlock;
  if (outcome === 'too-many' && history.cutFrom === null) {
    const events = await eventsBesidesTokens(at, history.holder);
    outcome = await pager.read(events, { isLimited: true });
  }
  if (outcome === 'too-many') {
    history.cutFrom ??= pager.nextBlock;
    outcome = await pager.read(roleEvents(), { isLimited: false });
  }
  if (outcome === 'unserved') {
    history.cutFrom ??= cachedCutFrom;
    await sampleOwnLogs(at, reading, pager.record, Math.max(cachedTo + 1, focusFrom));
  }
  // The blocks before a ticket's window were skipped, and so count as only sampled.
  if (firstUnread < focusFrom) history.sampledFrom = firstUnread;
}
