import { type Chain, quantity, type RpcLog } from '../chain';
import { asRpcError, type RpcError } from '../rpc/rpc-error';
import { getLogs, inChainOrder, type LogFilter } from './logs';

/** What an endpoint made of a query for logs. */
export interface LogLimit {
  /** How many blocks it serves in one call; 0 if none of these. */
  width: number;
  /** The endpoint's error, if it refused the whole range. */
  refusal?: RpcError;
  /** It refuses the first of these blocks, and serves the last. */
  isPruned?: boolean;
  /** The logs, if the endpoint served the whole range at once. */
  logs?: RpcLog[];
}

export const isTooManyLogs = ({ kind }: RpcError): boolean => kind === 'results' || kind === 'size';
const isHopeless = ({ kind }: RpcError): boolean =>
  ['address-required', 'pruned', 'archive', 'unsupported', 'denied'].includes(kind);

/** How many blocks from `from` on are served in one call, given that `refused` are not. */
async function findWidth(
  chain: Chain,
  filter: LogFilter,
  from: number,
  refused: number,
  first: RpcError,
) {
  const attempt = (width: number): Promise<RpcError | undefined> =>
    chain.rpc
      .call(
        'eth_getLogs',
        [{ ...filter, fromBlock: quantity(from), toBlock: quantity(from + width - 1) }],
        {
          impatient: width > 1,
        },
      )
      .then(() => undefined, asRpcError);
  let width = refused;
  let error: RpcError | undefined = first;
  let refusal = first;
  let isStated = false;
  while (error) {
    if (isTooManyLogs(error) || error.kind === 'timeout')
      return { width: Number.POSITIVE_INFINITY, refusal: error };
    if (error.isOutage || isHopeless(error) || width === 1) return { width: 0, refusal: error };
    const stated: number | undefined =
      error.kind === 'range' ? error.statedLimit(width) : undefined;
    refusal = error;
    isStated = stated !== undefined;
    width = stated ?? Math.ceil(width / 8);
    error = await attempt(width);
  }
  if (isStated) return { width, refusal };
  // Dividing by 8 may have gone too far, so twice and four times the width are tried too.
  for (let doublings = 0; doublings < 2 && width * 2 < refused; doublings += 1) {
    if (await attempt(width * 2)) break;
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
  const limit = await findWidth(chain, filters[failedAt] ?? first, from, blocks, error);
  if (limit.width > 0 && limit.refusal.kind === 'range') chain.limits.logWidth = limit.width;
  if (limit.width > 0 || limit.refusal.isOutage || blocks === 1) return limit;
  const newest = await getLogs(chain, filters[failedAt] ?? first, to, to, true).catch(asRpcError);
  if (Array.isArray(newest)) return { ...limit, isPruned: true };
  // An endpoint that refuses the last block both with an address and without serves no logs at all.
  if (!newest.isOutage) chain.lacks.add(first.address ? 'logs by address' : 'open logs');
  if (chain.lacks.has('logs by address') && chain.lacks.has('open logs'))
    chain.limits.noLogs = limit.refusal;
  return limit;
}

/** The calls that a crawl takes; infinite where the endpoint serves none. */
export const crawlCalls = (
  { width }: LogLimit,
  filters: number,
  from: number,
  to: number,
): number => (from > to ? 0 : filters * Math.max(1, Math.ceil((to - from + 1) / width)));
