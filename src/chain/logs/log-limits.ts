import { type Chain, quantity, type RpcLog } from '../chain';
import { asRpcError, type RpcError } from '../rpc/rpc-error';
import { getLogs, inChainOrder, type LogFilter } from './logs';

/** What an endpoint made of a query for logs. */
export interface LogLimit {
  /** How many blocks the endpoint serves in one call; 0 if it serves none of this range. */
  width: number;
  /** The endpoint's error, if it refused the whole range. */
  refusal?: RpcError;
  /** The endpoint refuses the first of these blocks, and serves the last. */
  isPruned?: boolean;
  /** The logs, if the endpoint served the whole range at once. */
  logs?: RpcLog[];
}

export const isTooManyLogs = ({ kind }: RpcError): boolean => kind === 'results' || kind === 'size';
const isHopeless = ({ kind }: RpcError): boolean =>
  ['address-required', 'pruned', 'archive', 'unsupported', 'denied'].includes(kind);

/**
 * How many blocks from `from` on are served in one call, given that the endpoint has refused
 * `refusedWidth` of them with `firstError`.
 */
async function findWidth(
  chain: Chain,
  filter: LogFilter,
  from: number,
  refusedWidth: number,
  firstError: RpcError,
): Promise<{ width: number; refusal: RpcError }> {
  function errorAtWidth(width: number): Promise<RpcError | undefined> {
    const query = { ...filter, fromBlock: quantity(from), toBlock: quantity(from + width - 1) };
    const asked = chain.rpc.call('eth_getLogs', [query], { impatient: width > 1 });
    return asked.then(() => undefined, asRpcError);
  }
  let width = refusedWidth;
  let error: RpcError | undefined = firstError;
  let refusal = firstError;
  let isStated = false;
  while (error) {
    if (isTooManyLogs(error) || error.kind === 'timeout') {
      return { width: Number.POSITIVE_INFINITY, refusal: error };
    }
    if (error.isOutage || isHopeless(error) || width === 1) return { width: 0, refusal: error };
    const stated: number | undefined =
      error.kind === 'range' ? error.statedLimit(width) : undefined;
    refusal = error;
    isStated = stated !== undefined;
    width = stated ?? Math.ceil(width / 8);
    error = await errorAtWidth(width);
  }
  if (isStated) return { width, refusal };
  // Dividing by 8 may have gone too far, so twice and four times the width are tried too.
  for (let doublings = 0; doublings < 2 && width * 2 < refusedWidth; doublings += 1) {
    if (await errorAtWidth(width * 2)) break;
    width *= 2;
  }
  return { width, refusal };
}

/**
 * Asks for the logs of a whole range. If the endpoint refuses, finds out how much of it is served
 * at a time. Too many results are no limit on the width: every page of those is a full one.
 */
export async function tryLogs(
  chain: Chain,
  filters: LogFilter[],
  from: number,
  to: number,
): Promise<LogLimit> {
  const [first] = filters;
  const blocks = to - from + 1;
  if (!first || blocks <= 0) return { width: Number.POSITIVE_INFINITY, logs: [] };
  const knownWidth = chain.limits.logWidth;
  if (knownWidth !== undefined && blocks > knownWidth) return { width: knownWidth };
  if (chain.limits.noLogs) return { width: 0, refusal: chain.limits.noLogs };
  const lists = await Promise.allSettled(
    filters.map((filter) => getLogs(chain, filter, from, to, blocks > 1)),
  );
  const failedAt = lists.findIndex(({ status }) => status === 'rejected');
  if (failedAt === -1) {
    const logs = inChainOrder(
      lists.flatMap((list) => (list.status === 'fulfilled' ? list.value : [])),
    );
    return { width: Number.POSITIVE_INFINITY, logs };
  }
  const error = asRpcError((lists[failedAt] as PromiseRejectedResult).reason);
  const refusedFilter = filters[failedAt] ?? first;
  const limit = await findWidth(chain, refusedFilter, from, blocks, error);
  if (limit.width > 0 && limit.refusal.kind === 'range') chain.limits.logWidth = limit.width;
  if (limit.width > 0 || limit.refusal.isOutage || blocks === 1) return limit;
  const newest = await getLogs(chain, refusedFilter, to, to, true).catch(asRpcError);
  if (Array.isArray(newest)) return { ...limit, isPruned: true };
  // An endpoint that refuses the last block both with an address and without serves no logs at all.
  if (!newest.isOutage) chain.lacks.add(first.address ? 'logs by address' : 'open logs');
  if (chain.lacks.has('logs by address') && chain.lacks.has('open logs')) {
    chain.limits.noLogs = limit.refusal;
  }
  return limit;
}

/** The calls that a crawl takes; infinite where the endpoint serves none. */
export function crawlCalls({ width }: LogLimit, filters: number, from: number, to: number): number {
  if (from > to) return 0;
  const pages = Math.max(1, Math.ceil((to - from + 1) / width));
  return filters * pages;
}
