// Finds the transactions in which an address took part, by `trace_filter` or by Otterscan's calls.

import { type Address, type Hex, toAddress } from '../model/address';
import { groupBy, isPresent, uniqueBy } from '../model/utils/collections';
import {
  type Chain,
  getTransaction,
  quantity,
  type RpcReceipt,
  type RpcTransaction,
  type Snapshot,
} from './chain';
import { pageBlocks } from './logs/page-blocks';
import { hasStateAt } from './old-state';
import { asRpcError, nullIfRefused, RpcError } from './rpc/rpc-error';
import {
  callIfOffered,
  type ParityTrace,
  type TracedCall,
  tracedCallOf,
  traceTransaction,
} from './traces';
import type { Place } from './transactions';

export interface MinedCall extends TracedCall {
  block: number;
  /** Its transaction's place in its block, where that is known. */
  index?: number | undefined;
  transaction: Hex;
}

/** A call as `trace_filter` lists it. That does not show whether a call above it failed. */
interface FilteredCall extends MinedCall {
  isOutermost: boolean;
}

const MAX_TRACES = 20_000;
const MAX_TRANSACTIONS = 2000;
/** The most payments by contracts that are traced for one of several accounts. */
const MAX_TRACED_PAYMENTS = 500;
/**
 * Past this, old balances or an index are cheaper. reth replays every block that it is asked about.
 */
const MAX_PAGES = 40;

/** Null if the endpoint cannot list them. */
type PlacesFound = Place[] | 'capped' | null;

type Side = { toAddress: Address[] } | { fromAddress: Address[] };

/** Erigon puts an error in the place of a transaction that it could not trace. */
const isTrace = (trace: Partial<ParityTrace> | null): boolean => isPresent(trace?.action);

/**
 * Besu answers for blocks that it can no longer replay with an empty list, and a pruned Erigon with
 * a short one.
 */
async function tracesReach(at: Snapshot, from: number): Promise<boolean> {
  const block = Math.max(from, 1);
  if (await hasStateAt(at, block - 1)) return true;
  const whole = [{ fromBlock: quantity(block), toBlock: quantity(block) }];
  const traces = await callIfOffered<ParityTrace[]>(at, 'trace_filter', whole);
  return Array.isArray(traces) && traces.length > 0;
}

/**
 * Every movement of the native coin into or out of an address. Null if the endpoint cannot list
 * them. `addsUp` may vouch for a list from a node that cannot be shown to trace the first block.
 */
export async function coinMoves(
  at: Snapshot,
  address: Address,
  from: number,
  addsUp: (moves: MinedCall[]) => boolean = () => false,
): Promise<MinedCall[] | 'capped' | null> {
  const isMove = ({ from, to }: TracedCall): boolean => (to === address) !== (from === address);
  const sides = [{ toAddress: [address] }, { fromAddress: [address] }];
  const listed = await byTraceFilter(at, sides, from);
  const places = uniqueBy(listed.calls, ({ transaction }) => transaction);
  if (places.length > MAX_TRANSACTIONS) return 'capped';
  if (listed.isWhole) {
    const moves = (await paymentsIn(at, places))?.filter(isMove);
    if (!moves) return null;
    if (addsUp(moves) || (await tracesReach(at, from))) return moves;
  }
  const payments = await paymentsByOtterscan(at, address, from, new Set());
  return Array.isArray(payments) ? payments.filter(isMove) : payments;
}

export interface FilteredPayments {
  payments: MinedCall[];
  /** The accounts that have too many to trace. */
  busy: Address[];
}

/**
 * The payments of the native coin to, or by, some accounts. Null if the endpoint cannot list them.
 */
export async function paymentsByTraceFilter(
  at: Snapshot,
  side: Side,
  from: number,
): Promise<FilteredPayments | null> {
  const { calls, isWhole } = await byTraceFilter(at, [side], from);
  if (!isWhole || !(await tracesReach(at, from))) return null;
  const accountOf = (call: TracedCall): Address => ('toAddress' in side ? call.to : call.from);
  const innerCalls = calls.filter(({ isOutermost }) => !isOutermost);
  const busy: Address[] = [];
  const toTrace: FilteredCall[] = [];
  for (const [account, accountCalls] of groupBy(innerCalls, accountOf)) {
    if (accountCalls.length > MAX_TRACED_PAYMENTS) busy.push(account);
    else toTrace.push(...accountCalls);
  }
  const hashes = new Set(toTrace.map(({ transaction }) => transaction));
  const places = uniqueBy(toTrace, ({ transaction }) => transaction);
  const traced = await paymentsIn(at, places);
  const outermost = calls.filter(
    ({ isOutermost, transaction }) => isOutermost && !hashes.has(transaction),
  );
  return traced && { payments: [...outermost, ...traced], busy };
}

/**
 * The payments to some accounts, if one call lists them. A few may have been undone by a failure
 * further up.
 */
export async function paymentsInOneCall(
  at: Snapshot,
  toAddress: Address[],
  from: number,
): Promise<MinedCall[] | null> {
  if (at.block - from >= (at.limits.traceWidth ?? Number.POSITIVE_INFINITY)) return null;
  const filter = { fromBlock: quantity(from), toBlock: at.tag, toAddress };
  const traces = await callIfOffered<ParityTrace[]>(at, 'trace_filter', [filter]);
  if (!Array.isArray(traces) || !traces.every(isTrace)) return null;
  if (!(await tracesReach(at, from))) return null;
  return traces.map(paymentOf).filter(isPresent);
}

/** All payments in the transactions of one account, but for those `passedOver`. */
export async function paymentsByOtterscan(
  at: Snapshot,
  account: Address,
  from: number,
  passedOver: Set<Hex>,
): Promise<MinedCall[] | 'capped' | null> {
  const places = await byOtterscan(at, account, from);
  if (!Array.isArray(places)) return places;
  const wanted = places.filter(({ transaction }) => !passedOver.has(transaction));
  return paymentsIn(at, wanted);
}

/** Each transaction is traced whole, which shows the calls that took effect. */
async function paymentsIn(at: Snapshot, places: Place[]): Promise<MinedCall[] | null> {
  const lists = await Promise.all(
    places.map(async ({ block, index, transaction }) => {
      const calls =
        (await traceTransaction(at, transaction)) ?? (await otterscanCalls(at, transaction));
      return calls
        ?.filter(({ value }) => value > 0n)
        .map((call) => ({ ...call, block, index, transaction }));
    }),
  );
  return lists.every(isPresent) ? lists.flat().sort((a, b) => a.block - b.block) : null;
}

function paymentOf(trace: ParityTrace): FilteredCall | undefined {
  const { transactionHash: transaction, transactionPosition: position } = trace;
  if (trace.error) return undefined;
  const call = tracedCallOf(trace);
  if (!call || call.value === 0n || !transaction) return undefined;
  return {
    ...call,
    block: Number(trace.blockNumber),
    index: isPresent(position) ? Number(position) : undefined,
    transaction,
    isOutermost: trace.traceAddress.length === 0,
  };
}

interface Filtered {
  /** Only the calls that carry value. */
  calls: FilteredCall[];
  /** Every block was read. */
  isWhole: boolean;
}

const traceFilter = (side: Side, from: number, to: number): unknown[] => [
  { fromBlock: quantity(from), toBlock: quantity(to), ...side },
];

/** One page. If the endpoint states a limit on the range, that is kept for later searches. */
async function fetchTraces(
  chain: Chain,
  sides: Side[],
  from: number,
  to: number,
): Promise<ParityTrace[]> {
  const ask = (side: Side): Promise<ParityTrace[]> =>
    chain.rpc.call('trace_filter', traceFilter(side, from, to), { impatient: true, isCrawl: true });
  const lists = await Promise.all(sides.map(ask)).catch((caught) => {
    const error = asRpcError(caught);
    if (error.kind === 'range') chain.limits.traceWidth ??= error.statedLimit(to - from + 1);
    throw error;
  });
  const traces = lists.flat();
  if (traces.every(isTrace)) return traces;
  const fault = { message: 'Its list has an error in it.' };
  throw new RpcError(chain.rpc.label, 'trace_filter', fault, 'unsupported');
}

async function byTraceFilter(at: Snapshot, sides: Side[], from: number): Promise<Filtered> {
  const isTooNarrow = (): boolean =>
    at.block - from > MAX_PAGES * (at.limits.traceWidth ?? Number.POSITIVE_INFINITY);
  const calls: FilteredCall[] = [];
  const trial = traceFilter(sides[0] as Side, at.block, at.block);
  if (isTooNarrow() || !Array.isArray(await callIfOffered(at, 'trace_filter', trial))) {
    return { calls, isWhole: false };
  }
  let traces = 0;
  let pages = 0;
  let reached = -1;
  const gaps = await pageBlocks<ParityTrace>({
    from,
    to: at.block,
    fetch: (start, end) => fetchTraces(at, sides, start, end),
    take(page, _start, end): boolean {
      calls.push(...page.map(paymentOf).filter(isPresent));
      traces += page.length;
      reached = end;
      pages += 1;
      return traces <= MAX_TRACES && !isTooNarrow() && pages < MAX_PAGES;
    },
  }).catch(nullIfRefused);
  return { calls, isWhole: gaps?.length === 0 && reached === at.block };
}

interface OtterscanPage {
  txs: RpcTransaction[];
  lastPage: boolean;
}

async function byOtterscan(at: Snapshot, address: Address, from: number): Promise<PlacesFound> {
  const places = new Map<Hex, Place>();
  // Block zero means the latest.
  for (let before = 0; places.size <= MAX_TRANSACTIONS; ) {
    const page = await callIfOffered<OtterscanPage>(at, 'ots_searchTransactionsBefore', [
      address,
      before,
      25,
    ]);
    if (!Array.isArray(page?.txs)) return null;
    const blocks = page.txs.map(({ blockNumber }) => Number(blockNumber));
    for (const { hash: transaction, blockNumber, transactionIndex } of page.txs.toReversed()) {
      const block = Number(blockNumber);
      const index = isPresent(transactionIndex) ? Number(transactionIndex) : undefined;
      if (block >= from && block <= at.block) {
        places.set(transaction, { transaction, block, index });
      }
    }
    const oldest = Math.min(...blocks);
    if (page.lastPage || blocks.length === 0 || oldest <= Math.max(from, 1)) {
      return [...places.values()];
    }
    if (before !== 0 && oldest >= before) return null;
    before = oldest;
  }
  return 'capped';
}

async function otterscanCalls(chain: Chain, hash: Hex): Promise<TracedCall[] | null> {
  const [tx, receipt, inner] = await Promise.all([
    getTransaction(chain, hash),
    chain.rpc.call<RpcReceipt | null>('eth_getTransactionReceipt', [hash]),
    callIfOffered<{ from: string; to: string; value: Hex }[]>(chain, 'ots_getInternalOperations', [
      hash,
    ]),
  ]);
  if (!tx || !receipt || !Array.isArray(inner)) return null;
  if (Number(receipt.status) !== 1) return [];
  const top = { ...tx, to: tx.to ?? receipt.contractAddress ?? tx.from };
  // Some nodes list the transaction's own payment among its internal operations.
  const duplicate = inner.findIndex(
    (op) => op.from === top.from && op.to === top.to && BigInt(op.value) === BigInt(top.value),
  );
  const innerCalls = inner
    .filter((_, index) => index !== duplicate)
    .map((op) => ({ ...op, input: '0x' }));
  return [top, ...innerCalls].map((call) => ({
    from: toAddress(call.from),
    to: toAddress(call.to),
    input: call.input,
    value: BigInt(call.value),
  }));
}
