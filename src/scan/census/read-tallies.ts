// Reads the logs of hundreds of contracts in the same few queries, and keeps only a tally of each.
import type { RpcLog, Snapshot } from '../../chain/chain';
import { crawlCalls, type LogLimit, tryLogs } from '../../chain/logs/log-limits';
import { type LogFilter, pageLogs } from '../../chain/logs/logs';
import { asRpcError } from '../../chain/rpc/rpc-error';
import { noteOwnLogs } from '../../history/logs/own-events';
import { blockProgress } from '../../history/progress';
import { agreeToCrawl, isAffordable } from '../../history/sources/cost';
import { withIndex } from '../../history/sources/indexes/find-index';
import { BASE_CALLS } from '../../history/sources/source';
import { transferFilters } from '../../history/transfer-events';
import { recordTransfers } from '../../history/transfers';
import { type Address, toAddress } from '../../model/address';
import type { HolderTally } from '../../model/census';
import { emptyHistory, type Transfer } from '../../model/history';
import { chunk, groupBy } from '../../model/utils/collections';
import { count } from '../../model/utils/text';
import { type CensusRun, stopAtCallLimit } from './census-run';
import { emptyTally, isDecided, tallyUpTo } from './tally';

const HOLDERS_PER_QUERY = 500;

/**
 * Other tokens' transfers count too: they show when a contract logged for someone else in the same
 * transaction.
 */
const filtersOf = (holders: Address[]): LogFilter[] => [
  ...transferFilters(holders),
  { address: holders },
];

/** Each holder's transfers in a page, with what it logged beside them. */
function transfersIn(page: RpcLog[], holders: Address[]): Map<Address, Transfer[]> {
  const histories = new Map(holders.map((holder) => [holder, emptyHistory(holder, 0)]));
  recordTransfers(histories, page);
  const logsOf = groupBy(
    page,
    ({ address, transactionHash }) => toAddress(address) + transactionHash,
  );
  for (const [holder, { transfers }] of histories) {
    for (const transfer of transfers) {
      noteOwnLogs([transfer], logsOf.get(holder + transfer.transaction) ?? []);
    }
  }
  return new Map([...histories].map(([holder, { transfers }]) => [holder, transfers]));
}

/**
 * Where the endpoint serves few blocks at a time, an index studies each contract in fewer calls.
 */
async function isWorthCrawling(
  at: Snapshot,
  holders: Address[],
  from: number,
  limit: LogLimit,
): Promise<boolean> {
  const calls = crawlCalls(limit, filtersOf(holders).length, from, at.block);
  const isDearerThanStudies = calls > holders.length * BASE_CALLS;
  if (isDearerThanStudies && (await withIndex(at, async () => true))) return false;
  const what = `Reading the logs of ${count(holders.length, 'contract')}`;
  return isAffordable(at, calls) && (await agreeToCrawl(at, what, calls));
}

/**
 * Carries on tallies that have the same cursor. Those that it cannot bring up to date stay behind.
 */
async function crawl(
  run: CensusRun,
  tallies: Map<Address, HolderTally>,
  group: Address[],
  from: number,
): Promise<void> {
  const { at, logs, settledBlock } = run;
  const reportProgress = blockProgress(
    at.observer,
    `Reading the logs of ${count(group.length, 'contract')}`,
    at.block,
  );
  let holders = group;
  let nextBlock = from;
  const limit = await tryLogs(at, filtersOf(group), from, at.block);
  // Where it was the number of logs that was refused, the first page is a guess.
  let width = Number.isFinite(limit.width) ? limit.width : Math.ceil((at.block + 1 - from) / 8);
  const undecided = (): Address[] =>
    holders.filter((holder) => !isDecided(tallies.get(holder) as HolderTally));
  // Returns false to stop the paging: at a hole, or to go on without a contract that is decided.
  function take(page: RpcLog[], start: number, end: number): boolean {
    if (start !== nextBlock) return false;
    for (const [holder, transfers] of transfersIn(page, holders)) {
      const tally = tallies.get(holder) as HolderTally;
      const blocks = { holder, token: run.token.token, transfers };
      // The saved tally stops at the settled block, since a reorg may replace the later ones.
      if (start <= settledBlock) {
        const settledEnd = Math.min(end, settledBlock);
        logs.tallies.set(holder, tallyUpTo(tally, { ...blocks, end: settledEnd }));
      }
      tallies.set(holder, tallyUpTo(tally, { ...blocks, end }));
    }
    nextBlock = end + 1;
    width = nextBlock - start;
    reportProgress(start, end);
    run.saveNowAndThen();
    return undecided().length === holders.length;
  }
  if (limit.logs) {
    take(limit.logs, from, at.block);
    return;
  }
  if (!(await isWorthCrawling(at, group, from, limit))) return;
  while (holders.length > 0 && nextBlock <= at.block) {
    await pageLogs(at, filtersOf(holders), { from: nextBlock, to: at.block, take, width }).catch(
      asRpcError,
    );
    const stillUndecided = undecided();
    if (stillUndecided.length === holders.length) return;
    holders = stillUndecided;
  }
}

/**
 * A tally for each contract. One that stops short of the snapshot's block shows nothing, and the
 * contract is studied.
 */
export async function readTallies(
  run: CensusRun,
  contracts: Address[],
): Promise<Map<Address, HolderTally>> {
  const { at, logs, fromBlock } = run;
  const start = emptyTally((logs.firstBlock ?? fromBlock) - 1);
  const tallies = new Map(contracts.map((holder) => [holder, logs.tallies.get(holder) ?? start]));
  const behind = [...tallies].filter(([, tally]) => tally.cursor < at.block && !isDecided(tally));
  for (const [cursor, alike] of groupBy(behind, ([, tally]) => tally.cursor)) {
    const holders = alike.map(([holder]) => holder);
    for (const group of chunk(holders, HOLDERS_PER_QUERY)) {
      await crawl(run, tallies, group, cursor + 1);
      stopAtCallLimit(at);
    }
  }
  return tallies;
}
