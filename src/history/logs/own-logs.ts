import { topicOf } from '../../chain/abi';
import type { RpcLog, RpcReceipt, Snapshot } from '../../chain/chain';
import { possibleTopics } from '../../chain/code/bytecode';
import { codesBehind } from '../../chain/code/proxy';
import { inChainOrder } from '../../chain/logs/logs';
import { PAGE_ITEMS } from '../../chain/logs/page-blocks';
import { asRpcError } from '../../chain/rpc/rpc-error';
import type { Hex } from '../../model/address';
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

/** Past these a contract counts as busy, as any widely held token is. */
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
) {
  const { history, receipts } = reading;
  const { holder } = history;
  function onReceipt(receipt: RpcReceipt): void {
    noteReceipt(reading)(receipt);
    recordApprovals(new Map([[holder, history]]), receipt.logs);
  }
  const sample = await sampleLogs(at, holder, { address: [holder] }, from, onReceipt);
  const hasAllCalls =
    sample.hasAllCalls || (await readOtherCalls(at, reading, from, sample.calls, onReceipt));
  record(inChainOrder([...sample.logs, ...[...receipts.values()].flat()]));
  history.sampledFrom ??= history.ownCursor + 1;
  if (!hasAllCalls) history.cutFrom ??= from;
  history.ownCursor = at.block;
}

async function pageOwnLogs(at: Snapshot, reading: Reading, save: () => void): Promise<void> {
  const { history, focusFrom = 0, createdAt = 0 } = reading;
  const { holder, ownCursor: readTo, sampledFrom, cutFrom } = history;
  // What was only sampled is read again, if something serves it now.
  if (sampledFrom !== null) {
    const stillCut = cutFrom !== null && cutFrom < sampledFrom ? cutFrom : null;
    history.ownCursor = sampledFrom - 1;
    history.sampledFrom = null;
    history.cutFrom = stillCut;
  }
  const skippedFrom = history.ownCursor + 1 < focusFrom ? history.ownCursor + 1 : null;
  history.ownCursor = Math.max(history.ownCursor, createdAt - 1, focusFrom - 1);
  history.roles = history.roles.filter(({ block }) => block <= history.ownCursor);
  const record = recorderOf(reading);
  const unread = history.transfers.filter(({ block }) => block > history.ownCursor);
  const report = blockProgress(at.observer, "Reading the contract's own logs", at.block);
  const roleEvents = [...adminTopics(), topicOf(ROLE_REVOKED)];
  let next = history.ownCursor + 1;
  let savedAt = Date.now();

  /**
   * Reads on from `next`. `full`: it stopped for the number of logs. `none`: nothing serves them at
   * a bearable cost.
   */
  async function read(
    events: Hex[] | undefined,
    mayStop: boolean,
  ): Promise<'full' | 'none' | 'done'> {
    const allowance = LOGS_PER_TRANSFER * unread.length;
    let logsLeft = FREE_LOGS + allowance;
    let tokenLogsLeft = FREE_TOKEN_LOGS + allowance;
    const isFull = (): boolean =>
      mayStop && (logsLeft <= 0 || tokenLogsLeft <= 0) && next <= at.block;
    function take(logs: RpcLog[], start: number, end: number): boolean {
      record(logs);
      // The cursor stays before a stretch that was not served.
      if (start === history.ownCursor + 1) history.ownCursor = end;
      next = end + 1;
      logsLeft -= logs.length;
      tokenLogsLeft -= logs.filter(isTokenEvent).length;
      report(start, end);
      if (Date.now() - savedAt > SAVE_EVERY_MS) {
        save();
        savedAt = Date.now();
      }
      return !isFull();
    }
    // A contract logs about as often as it is sent something.
    const likelyPages = events ? 0 : unread.length / PAGE_ITEMS;
    const activeBlocks = at.block - (unread[0]?.block ?? next) + 1;
    const source = await pageContractLogs(at, {
      contract: holder,
      events,
      from: next,
      take,
      needsReceipt: ({ topics: [event = ''] }) => roleEvents.includes(event),
      // A scan that did without a crawl for the transfers does not make one for these.
      isOptional: history.indexedTo === at.block || history.searchedTo !== null,
      width: likelyPages > 3 ? Math.ceil(activeBlocks / likelyPages) : undefined,
    });
    if (source === 'none') return 'none';
    return isFull() ? 'full' : 'done';
  }

  // Each time that there are too many logs, fewer are read: first all, then all but a token's, then
  // only those of roles.
  let outcome = history.busyFrom === null ? await read(undefined, true) : 'full';
  if (outcome === 'full') history.busyFrom ??= next;
  if (outcome === 'full' && history.cutFrom === null) {
    const codes = await codesBehind(at, holder);
    const eventsInCode = [...codes.values()].flatMap(possibleTopics);
    const nonTokenEvents = eventsInCode.filter((topic) => !isTokenEvent({ topics: [topic] }));
    outcome = await read(unique([...roleEvents, ...nonTokenEvents]), true);
  }
  if (outcome === 'full') {
    history.cutFrom ??= next;
    outcome = await read(roleEvents, false);
  }
  if (outcome === 'none') {
    history.cutFrom ??= cutFrom;
    await sampleOwnLogs(at, reading, record, Math.max(readTo + 1, focusFrom));
  }
  if (skippedFrom !== null) history.sampledFrom = skippedFrom;
}
