import { type Address, type Hex, toAddress } from '../model/address';
import { type Chain, getTransaction, quantity, type RpcReceipt, type RpcTransaction, type Snapshot } from './chain';
import { pageBlocks } from './logs/page-blocks';
import { asRpcError, nullIfRefused } from './rpc/rpc-error';

/** A call that took effect and could change state. */
export interface TracedCall {
  from: Address;
  to: Address;
  input: Hex;
  value: bigint;
}

export interface CoinMove extends TracedCall {
  block: number;
  transaction: Hex;
}

interface Frame {
  type: string;
  from: string;
  to?: string;
  input?: Hex;
  value?: Hex;
  error?: string;
  calls?: Frame[];
}

interface ParityTrace {
  type: string;
  action: { callType?: string; from?: string; to?: string; input?: Hex; value?: Hex } & SelfDestruct;
  result?: { address?: string } | null;
  error?: string | null;
  traceAddress: number[];
  blockNumber: number | Hex;
  transactionHash: Hex | null;
}

interface SelfDestruct {
  address?: string;
  refundAddress?: string;
  balance?: Hex;
}

function flatten(frame: Frame): TracedCall[] {
  if (frame.error || frame.type === 'STATICCALL') return [];
  const inner = (frame.calls ?? []).flatMap(flatten);
  if (frame.type === 'DELEGATECALL' || !frame.to) return inner;
  const { from, to, input = '0x', value = '0' } = frame;
  return [{ from: toAddress(from), to: toAddress(to), input, value: BigInt(value) }, ...inner];
}

function callOf({ type, action, result }: ParityTrace): TracedCall[] {
  const from = action.from ?? action.address;
  const to = action.to ?? action.refundAddress ?? result?.address;
  if (!from || !to || (type === 'call' && action.callType !== 'call')) return [];
  const input = type === 'call' ? (action.input ?? '0x') : '0x';
  return [{ from: toAddress(from), to: toAddress(to), input, value: BigInt(action.value ?? action.balance ?? 0) }];
}

/** A call under a failed one was undone, though its own trace shows no error. */
function effective(traces: ParityTrace[]): ParityTrace[] {
  const failed = traces.filter(({ error }) => error).map(({ traceAddress }) => traceAddress);
  return traces.filter(
    ({ traceAddress }) => !failed.some((path) => path.every((step, at) => traceAddress[at] === step)),
  );
}

async function optional<T>(chain: Chain, method: string, params: unknown[]): Promise<T | null> {
  if (chain.lacks.has(method)) return null;
  try {
    return await chain.rpc.call<T>(method, params, { impatient: true });
  } catch (error) {
    if (['unsupported', 'denied'].includes(asRpcError(error).kind)) chain.lacks.add(method);
    return null;
  }
}

/** The calls of a transaction, or null where the endpoint does not trace. */
export async function traceTransaction(chain: Chain, hash: Hex): Promise<TracedCall[] | null> {
  const traces = await optional<ParityTrace[]>(chain, 'trace_transaction', [hash]);
  if (Array.isArray(traces) && traces.length > 0) return effective(traces).flatMap(callOf);
  const frame = await optional<Frame>(chain, 'debug_traceTransaction', [hash, { tracer: 'callTracer' }]);
  return frame?.type ? flatten(frame) : null;
}

const MAX_TRACES = 20_000;
const MAX_TRANSACTIONS = 2000;
/** Past this, old balances or an index are cheaper. reth replays every block that it is asked about. */
const MAX_PAGES = 40;

type Found = Map<Hex, number> | 'capped' | null;

/** Every movement of the native coin into or out of an address. Null if the endpoint cannot list them. */
export async function coinMoves(at: Snapshot, address: Address, from: number): Promise<CoinMove[] | 'capped' | null> {
  const filtered = await byTraceFilter(at, address, from, ['toAddress', 'fromAddress'], () => true);
  const found = filtered ?? (await byOtterscan(at, address, from));
  if (found === 'capped') return found;
  return (await movesIn(at, found))?.filter((move) => (move.to === address) !== (move.from === address)) ?? null;
}

/** What `payees` were paid, by anyone, in the transactions in which an address paid them or paid a contract. */
export async function coinSpent(
  at: Snapshot,
  address: Address,
  from: number,
  payees: Address[],
): Promise<CoinMove[] | null> {
  const wanted = new Set(payees);
  const found = await byTraceFilter(
    at,
    address,
    from,
    ['fromAddress'],
    ({ to, input }) => wanted.has(to) || input !== '0x',
  );
  const moves = await movesIn(at, found ?? (await byOtterscan(at, address, from)));
  const spending = new Set(moves?.flatMap((move) => (move.from === address ? [move.transaction] : [])));
  return moves?.filter(({ to, transaction }) => wanted.has(to) && spending.has(transaction)) ?? null;
}

/** `found` has each transaction's block. */
async function movesIn(at: Snapshot, found: Found): Promise<CoinMove[] | null> {
  if (!found || found === 'capped') return null;
  // A filter's own traces do not show whether a call above them failed, so each transaction is read whole.
  const moves = await Promise.all(
    [...found].map(async ([transaction, block]) => {
      const calls = (await traceTransaction(at, transaction)) ?? (await otterscanCalls(at, transaction));
      return calls?.map((call) => ({ ...call, block, transaction })) ?? null;
    }),
  );
  if (moves.includes(null)) return null;
  return (moves as CoinMove[][])
    .flat()
    .filter((move) => move.value > 0n)
    .sort((a, b) => a.block - b.block);
}

async function byTraceFilter(
  at: Snapshot,
  address: Address,
  from: number,
  sides: string[],
  matters: (call: TracedCall) => boolean,
): Promise<Found> {
  const filter = (side: string, start: number, end: number): unknown[] => [
    { fromBlock: quantity(start), toBlock: quantity(end), [side]: [address] },
  ];
  const isTooNarrow = (): boolean => at.block - from > MAX_PAGES * (at.limits.traceWidth ?? Number.POSITIVE_INFINITY);
  if (isTooNarrow() || !Array.isArray(await optional(at, 'trace_filter', filter('toAddress', at.block, at.block))))
    return null;
  const found = new Map<Hex, number>();
  let [traces, pages, reached] = [0, 0, -1];
  const isCapped = (): boolean => traces > MAX_TRACES || found.size > MAX_TRANSACTIONS;
  const gaps = await pageBlocks<ParityTrace>({
    from,
    to: at.block,
    async fetch(start, end) {
      const ask = (side: string): Promise<ParityTrace[]> =>
        at.rpc.call('trace_filter', filter(side, start, end), { impatient: true, isCrawl: true });
      const lists = await Promise.all(sides.map(ask)).catch((error) => {
        if (asRpcError(error).kind === 'range') at.limits.traceWidth ??= asRpcError(error).statedLimit(end - start + 1);
        throw error;
      });
      return lists.flat();
    },
    take(page, _start, end) {
      for (const trace of page) {
        const paid = callOf(trace).some((call) => call.value > 0n && matters(call));
        if (paid && trace.transactionHash) found.set(trace.transactionHash, Number(trace.blockNumber));
      }
      traces += page.length;
      reached = end;
      return !isCapped() && !isTooNarrow() && ++pages < MAX_PAGES;
    },
  }).catch(nullIfRefused);
  if (found.size > MAX_TRANSACTIONS) return 'capped';
  return gaps?.length === 0 && reached === at.block ? found : null;
}

interface OtterscanPage {
  txs: RpcTransaction[];
  lastPage: boolean;
}

async function byOtterscan(at: Snapshot, address: Address, from: number): Promise<Found> {
  const found = new Map<Hex, number>();
  // Block zero means the latest.
  for (let before = 0; found.size <= MAX_TRANSACTIONS; ) {
    const page = await optional<OtterscanPage>(at, 'ots_searchTransactionsBefore', [address, before, 25]);
    if (!Array.isArray(page?.txs)) return null;
    const blocks = page.txs.map(({ blockNumber }) => Number(blockNumber));
    for (const { hash, blockNumber } of page.txs.toReversed()) {
      if (Number(blockNumber) >= from && Number(blockNumber) <= at.block) found.set(hash, Number(blockNumber));
    }
    const oldest = Math.min(...blocks);
    if (page.lastPage || blocks.length === 0 || oldest <= Math.max(from, 1)) return found;
    if (before !== 0 && oldest >= before) return null;
    before = oldest;
  }
  return 'capped';
}

async function otterscanCalls(chain: Chain, hash: Hex): Promise<TracedCall[] | null> {
  const [tx, receipt, inner] = await Promise.all([
    getTransaction(chain, hash),
    chain.rpc.call<RpcReceipt | null>('eth_getTransactionReceipt', [hash]),
    optional<{ from: string; to: string; value: Hex }[]>(chain, 'ots_getInternalOperations', [hash]),
  ]);
  if (!tx || !receipt || !Array.isArray(inner)) return null;
  if (Number(receipt.status) !== 1) return [];
  const top = { ...tx, to: tx.to ?? receipt.contractAddress ?? tx.from };
  // Some nodes list the transaction's own payment among its internal operations.
  const same = inner.findIndex(
    (op) => op.from === top.from && op.to === top.to && BigInt(op.value) === BigInt(top.value),
  );
  return [top, ...inner.filter((_, index) => index !== same).map((op) => ({ ...op, input: '0x' }))].map((call) => ({
    from: toAddress(call.from),
    to: toAddress(call.to),
    input: call.input,
    value: BigInt(call.value),
  }));
}
