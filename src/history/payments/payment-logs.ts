// Chooses where the logs of what reached the senders come from, by what each way would cost.
import { topicOf } from '../../chain/abi';
import type { RpcLog, Snapshot } from '../../chain/chain';
import { crawlCalls, type LogLimit, tryLogs } from '../../chain/logs/log-limits';
import { collectLogs, inChainOrder, type LogFilter } from '../../chain/logs/logs';
import { nullIfRefused } from '../../chain/rpc/rpc-error';
import { type Address, type Hex, wordOf } from '../../model/address';
import type { History } from '../../model/history';
import { groupBy, isPresent, unique } from '../../model/utils/collections';
import { logsOfBlock, newestLogs } from '../sources/block-logs';
import { agreeToCrawl, FEW_CALLS, isAffordable } from '../sources/cost';
import { confirmLogs } from '../sources/indexes/confirm';
import { withIndex } from '../sources/indexes/find-index';
import type { HistoryIndex } from '../sources/indexes/history-index';
import { TRANSFER } from '../transfer-events';
import { listReceived, listSpent } from './listed-payments';
import { type Payee, type PaymentQuery, payeesOf } from './payment-query';
import { findPaymentBlocks, findUnlistedBlocks } from './payment-search';

/** Of more payees than this, only those who are about to be paid have their own history checked. */
const CHECKED_PAYEES = 40;

const MULTI_TRANSFERS = [
  'TransferSingle(address,address,address,uint256,uint256)',
  'TransferBatch(address,address,address,uint256[],uint256[])',
];

export interface PaymentLogs {
  logs: RpcLog[];
  /** None is missing up to this block, but perhaps for the payees below. */
  reached: number;
  /** Only the payers' side was looked at for them. */
  unchecked: Payee[];
  /** They may have got a payment that was not found. */
  unverified: Payee[];
}

const words = (addresses: Address[]): Hex[] => addresses.map((address) => `0x${wordOf(address)}`);
const payersOf = (queries: PaymentQuery[]): Address[] => unique(queries.flatMap(({ payers }) => payers));

function filtersFor({ holder, indexedTo }: History, queries: PaymentQuery[], isMulti: boolean): LogFilter[] {
  const senders = new Set(queries.flatMap(({ dues }) => [...dues.keys()]));
  const others = unique(queries.flatMap(({ payees }) => [...payees.keys()])).filter((payee) => !senders.has(payee));
  const address = unique(queries.map(({ asset }) => asset.token as Address));
  const events = isMulti ? [MULTI_TRANSFERS.map(topicOf), null] : [[topicOf(TRANSFER)]];
  const payers = words(payersOf(queries));
  return [
    // A history that is not from the node's logs may lack a payment by the holder itself, to anyone.
    ...(indexedTo === null ? [] : [{ address, topics: [...events, words([holder])] }]),
    ...(senders.size > 0 ? [{ address, topics: [...events, null, words([...senders])] }] : []),
    ...(others.length > 0 && payers.length > 0 ? [{ address, topics: [...events, payers, words(others)] }] : []),
  ];
}

interface Task {
  history: History;
  queries: PaymentQuery[];
  filters: LogFilter[];
  since: number;
  limit: LogLimit;
}

async function logsOfBlocks(at: Snapshot, { filters }: Task, blocks: number[]): Promise<RpcLog[] | null> {
  const lists = await Promise.all(blocks.map((block) => logsOfBlock(at, filters, block))).catch(nullIfRefused);
  return lists?.every(isPresent) ? lists.flat() : null;
}

const searchOf = ({ history, queries, since }: Task) => ({
  payers: payersOf(queries),
  payees: payeesOf(queries),
  since,
  transfers: history.transfers,
});

async function fromState(at: Snapshot, task: Task): Promise<RpcLog[] | null> {
  const blocks = await findPaymentBlocks(at, { ...searchOf(task), anyPayee: task.history.searchedTo !== null });
  return blocks && logsOfBlocks(at, task, blocks);
}

async function fromIndex(at: Snapshot, index: HistoryIndex, task: Task): Promise<PaymentLogs | undefined> {
  const { history, queries, filters, since, limit } = task;
  const all = payeesOf(queries);
  const isFew = unique(all.map(({ account }) => account)).length <= CHECKED_PAYEES;
  const checked = all.filter(({ account, query }) => isFew || query.isPaid(account));
  const unchecked = all.filter(({ account, query }) => !isFew && !query.isPaid(account));
  const [received, spent, newest] = await Promise.all([
    listReceived(at, index, history.holder, checked, since),
    unchecked.length > 0 ? listSpent(at, index, payersOf(queries), unchecked, since) : [],
    newestLogs(at, filters, since, limit),
  ]);
  if (!received || !spent) return undefined;
  const known = new Set(history.transfers.flatMap(({ incoming, transaction }) => (incoming ? [] : [transaction])));
  const rows = [...received.rows, ...spent].filter((row) => row.from !== history.holder || !known.has(row.transaction));
  const paid = checked.filter(({ account, query }) => query.isPaid(account));
  const [{ logs, unread }, { blocks, unverified }] = await Promise.all([
    confirmLogs(at, rows, filters),
    findUnlistedBlocks(at, searchOf(task), { ...received, paid }),
  ]);
  const searched = await logsOfBlocks(at, task, blocks);
  if (unread || !searched) return undefined;
  return { logs: inChainOrder([...logs, ...newest, ...searched]), reached: at.block, unchecked, unverified };
}

export async function findPaymentLogs(
  at: Snapshot,
  history: History,
  queries: PaymentQuery[],
  since: number,
  isTicket: boolean,
): Promise<PaymentLogs> {
  const filters = [...groupBy(queries, ({ asset }) => asset.standard === 'erc1155')].flatMap(([isMulti, own]) =>
    filtersFor(history, own, isMulti),
  );
  const limit = await tryLogs(at, filters, since, at.block);
  const found = (logs: RpcLog[], reached = at.block): PaymentLogs => ({ logs, reached, unchecked: [], unverified: [] });
  if (limit.logs) return found(limit.logs);
  const task = { history, queries, filters, since, limit };
  const calls = crawlCalls(limit, filters.length, since, at.block);
  const agree = (): Promise<boolean> => agreeToCrawl(at, 'Looking for refunds from wallets', calls);

  if (calls > FEW_CALLS / 2) {
    const listed = await withIndex(at, (index) => fromIndex(at, index, task));
    if (listed) return listed;
    // A scan that has crawled for the transfers has been told of this crawl too.
    const hasCrawled = history.indexedTo !== at.block && history.searchedTo === null;
    const prefersState = !hasCrawled || isTicket || !isAffordable(at, calls);
    const searched = prefersState ? await fromState(at, task) : null;
    if (searched) return found(inChainOrder(searched));
    const mayCrawl = history.indexedTo === null ? Number.isFinite(calls) : isAffordable(at, calls);
    if (!mayCrawl || !(await agree())) return found([], since - 1);
  }
  const { logs, reached } = await collectLogs(at, filters, since, at.block);
  return found(logs, reached);
}
