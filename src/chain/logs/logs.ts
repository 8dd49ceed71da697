import type { Address, Hex } from '../../model/address';
import { halves } from '../../model/utils/collections';
import { type Chain, quantity, type RpcLog } from '../chain';
import { asRpcError, RpcError } from '../rpc/rpc-error';
import { type BlockGap, type Paging, pageBlocks } from './page-blocks';

export interface LogFilter {
  address?: Address[];
  topics?: (Hex[] | null)[];
}

/** Some endpoints stop at one of these counts without saying so. */
const SILENT_CAPS = new Set([
  25, 50, 100, 128, 200, 250, 256, 500, 512, 1000, 1024, 2000, 2500, 5000, 10_000, 20_000,
]);
/** The most addresses, or topics in one position, that a filter is sent with. */
const MAX_LIST = 1000;

/** The filter as two, by halving its longest list. */
function splitFilter(filter: LogFilter): LogFilter[] | undefined {
  const { address = [], topics = [] } = filter;
  const longest = Math.max(address.length, ...topics.map((list) => list?.length ?? 0));
  if (longest < 2) return undefined;
  if (address.length === longest) {
    return halves(address).map((half) => ({ ...filter, address: half }));
  }
  const position = topics.findLastIndex((list) => list?.length === longest);
  return halves(topics[position] ?? []).map((half) => ({
    ...filter,
    topics: topics.with(position, half),
  }));
}

const isLog = (log: Partial<RpcLog> | null): boolean =>
  Array.isArray(log?.topics) &&
  [log.address, log.data, log.blockNumber, log.transactionHash].every(
    (field) => typeof field === 'string',
  );

export async function getLogs(
  chain: Chain,
  filter: LogFilter,
  from: number,
  to: number,
  impatient: boolean,
): Promise<RpcLog[]> {
  const inParts = async (parts: LogFilter[]): Promise<RpcLog[]> =>
    (await Promise.all(parts.map((part) => getLogs(chain, part, from, to, impatient)))).flat();
  const parts = splitFilter(filter);
  const lists = [filter.address, ...(filter.topics ?? [])];
  const hasLongList = lists.some((list) => list && list.length > MAX_LIST);
  if (parts && hasLongList) return inParts(parts);
  let logs: RpcLog[];
  try {
    const range = { fromBlock: quantity(from), toBlock: quantity(to) };
    logs = await chain.rpc.call('eth_getLogs', [{ ...filter, ...range }], {
      impatient,
      isCrawl: true,
    });
  } catch (caught) {
    const { said, kind } = asRpcError(caught);
    const isListRefused = /(many|max\w*|limit\w*) .*(addresses|topics)/i.test(said);
    if (parts && isListRefused && kind !== 'address-required') return inParts(parts);
    throw caught;
  }
  if (!Array.isArray(logs) || !logs.every(isLog)) {
    const fault = { message: 'The answer is not a list of logs.' };
    throw new RpcError(chain.rpc.label, 'eth_getLogs', fault, 'unknown');
  }
  const lastBlock = Number(logs.at(-1)?.blockNumber);
  if (SILENT_CAPS.has(logs.length) && from < to && lastBlock >= from) {
    // Exactly 1,000 logs, say, may be a list that was cut short, so the range is read again from
    // their last block.
    const cut = Math.max(lastBlock, from + 1);
    const laterLogs = await getLogs(chain, filter, cut, to, impatient);
    return [...logs.filter((log) => Number(log.blockNumber) < cut), ...laterLogs];
  }
  return logs;
}

/** An answer that is a list of logs, and of no length at which endpoints cut one short. */
export const isWholeList = (logs: unknown): logs is RpcLog[] =>
  Array.isArray(logs) && logs.every(isLog) && !SILENT_CAPS.has(logs.length);

/** Also drops duplicates, and logs that a reorg has removed. */
export function inChainOrder(unordered: RpcLog[]): RpcLog[] {
  const logs = unordered
    .filter((log) => !log.removed)
    .sort((a, b) => +a.blockNumber - +b.blockNumber || +a.logIndex - +b.logIndex);
  return logs.filter((log, index) => {
    const previous = logs[index - 1];
    return log.logIndex !== previous?.logIndex || log.transactionHash !== previous?.transactionHash;
  });
}

/** Pages through the logs that match any filter, in chain order and each once. */
export function pageLogs(
  chain: Chain,
  filters: LogFilter[],
  paging: Omit<Paging<RpcLog>, 'fetch'>,
): Promise<BlockGap[]> {
  const { logWidth } = chain.limits;
  const isWidest = logWidth !== undefined && logWidth <= (paging.width ?? Number.POSITIVE_INFINITY);
  return pageBlocks({
    ...paging,
    ...(isWidest && { width: logWidth, isWidest }),
    async fetch(from, to, impatient): Promise<RpcLog[]> {
      const lists = await Promise.all(
        filters.map((filter) => getLogs(chain, filter, from, to, impatient)),
      );
      return inChainOrder(lists.flat());
    },
  });
}

export interface Collected {
  logs: RpcLog[];
  /** False if any are, or may be, missing. */
  complete: boolean;
  /** None is missing up to this block. */
  reached: number;
}

export interface Budget {
  mostLogs?: number | undefined;
  mostPages?: number | undefined;
}

/** All matching logs, within a budget. */
export async function collectLogs(
  chain: Chain,
  filters: LogFilter[],
  from: number,
  to: number,
  { mostLogs = 50_000, mostPages = Number.POSITIVE_INFINITY }: Budget = {},
): Promise<Collected> {
  let logs: RpcLog[] = [];
  let pages = 0;
  let reached = from - 1;
  const take = (page: RpcLog[], start: number, end: number): boolean => {
    logs = logs.concat(page);
    if (start === reached + 1) reached = end;
    pages += 1;
    return logs.length <= mostLogs && pages < mostPages;
  };
  await pageLogs(chain, filters, { from, to, take }).catch(asRpcError);
  return { logs, reached, complete: reached >= to };
}

const allows = (wanted: string[] | null | undefined, value: string | undefined): boolean =>
  !wanted?.length || (value !== undefined && wanted.includes(value.toLowerCase()));

/** Whether a node would give this log for any of the filters. */
export const matchesAny = (filters: LogFilter[], log: RpcLog): boolean =>
  filters.some(
    ({ address, topics = [] }) =>
      allows(address, log.address) && topics.every((wanted, at) => allows(wanted, log.topics[at])),
  );
