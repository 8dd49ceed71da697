// Finds the transactions in which an address took part, by `trace_filter` or by Otterscan's calls.
import { type Address, type Hex, toAddress } from '../model/address';
import { isPresent } from '../model/utils/collections';
import { type Chain, getTransaction, quantity, type RpcReceipt, type RpcTransaction, type Snapshot } from './chain';
import { pageBlocks } from './logs/page-blocks';
import { asRpcError, nullIfRefused } from './rpc/rpc-error';
import { callIfOffered, callOf, type ParityTrace, type TracedCall, traceTransaction } from './traces';

export interface MinedCall extends TracedCall {
  block: number;
  transaction: Hex;
}

export interface TracedTransaction {
  block: number;
  transaction: Hex;
  calls: TracedCall[];
  /** Otterscan shows only the transaction's own call, and those that carry value. */
  hasEveryCall: boolean;
}

const MAX_TRACES = 20_000;
const MAX_TRANSACTIONS = 2000;
/** Past this, old balances or an index are cheaper. reth replays every block that it is asked about. */
const MAX_PAGES = 40;

/** Each transaction's block. Null if the endpoint cannot list them. */
type Found = Map<Hex, number> | 'capped' | null;

function transactionsOf(calls: MinedCall[], isWhole = true): Found {
  const found = new Map(calls.map(({ transaction, block }) => [transaction, block]));
  return found.size > MAX_TRANSACTIONS ? 'capped' : isWhole ? found : null;
}

/** Every movement of the native coin into or out of an address. Null if the endpoint cannot list them. */
export async function coinMoves(at: Snapshot, address: Address, from: number): Promise<MinedCall[] | 'capped' | null> {
  const sides = [{ toAddress: [address] }, { fromAddress: [address] }];
  const { calls, isWhole } = await byTraceFilter(at, sides, from, ({ value }) => value > 0n);
  const found = transactionsOf(calls, isWhole) ?? (await byOtterscan(at, address, from));
  if (found === 'capped') return found;
  const moves = (await traceAll(at, found))?.flatMap(({ calls, block, transaction }) =>
    calls.map((call) => ({ ...call, block, transaction })),
  );
  return moves?.filter(({ from, to, value }) => value > 0n && (to === address) !== (from === address)) ?? null;
}

export interface PayerSearch {
  payers: Address[];
  from: number;
  /** A payer's own payment to any of these is wanted. */
  payees: Set<Address>;
  /** So is a payment that a payer had another contract make, to one of these accounts, if it `matches`. */
  indirect: { to: Address[]; matches(call: TracedCall): boolean };
}

/** The transactions in which a payer may have paid a payee, or had them paid. Null if they cannot all be found. */
export async function tracePayers(at: Snapshot, search: PayerSearch): Promise<TracedTransaction[] | null> {
  const { payers, from, payees, indirect } = search;
  const isDirect = ({ to, value }: TracedCall): boolean => value > 0n && payees.has(to);
  let received: Promise<Filtered> | undefined;

  async function transactionsBy(payer: Address): Promise<Found> {
    const { calls, isWhole } = await byTraceFilter(at, [{ fromAddress: [payer] }], from, () => true);
    const direct = calls.filter(isDirect);
    if (!isWhole) return transactionsOf(direct, false) ?? byOtterscan(at, payer, from);
    if (direct.length === calls.length || indirect.to.length === 0) return transactionsOf(direct);
    // An admin makes many calls that pay no one. What the payees got shows which are worth a trace.
    received ??= byTraceFilter(at, [{ toAddress: indirect.to }], from, indirect.matches);
    const got = await received;
    const paying = new Set(got.calls.map(({ transaction }) => transaction));
    return transactionsOf(calls.filter((call) => !got.isWhole || isDirect(call) || paying.has(call.transaction)));
  }
  const lists = await Promise.all(payers.map(transactionsBy));
  return lists.every((list) => list instanceof Map) ? traceAll(at, new Map(lists.flatMap((list) => [...list]))) : null;
}

/** A filter's own traces do not show whether a call above them failed, so each transaction is read whole. */
async function traceAll(at: Snapshot, found: Map<Hex, number> | null): Promise<TracedTransaction[] | null> {
  if (!found) return null;
  const traced = await Promise.all(
    [...found].map(async ([transaction, block]) => {
      const every = await traceTransaction(at, transaction);
      const calls = every ?? (await otterscanCalls(at, transaction));
      return calls && { block, transaction, calls, hasEveryCall: every !== null };
    }),
  );
  return traced.every(isPresent) ? traced.sort((a, b) => a.block - b.block) : null;
}

type Side = { toAddress: Address[] } | { fromAddress: Address[] };

interface Filtered {
  calls: MinedCall[];
  /** Every block was read. */
  isWhole: boolean;
}

async function byTraceFilter(
  at: Snapshot,
  sides: Side[],
  from: number,
  matters: (call: TracedCall) => boolean,
): Promise<Filtered> {
  const filter = (side: Side, start: number, end: number): unknown[] => [
    { fromBlock: quantity(start), toBlock: quantity(end), ...side },
  ];
  const isTooNarrow = (): boolean => at.block - from > MAX_PAGES * (at.limits.traceWidth ?? Number.POSITIVE_INFINITY);
  const calls: MinedCall[] = [];
  const trial = filter(sides[0] as Side, at.block, at.block);
  if (isTooNarrow() || !Array.isArray(await callIfOffered(at, 'trace_filter', trial))) return { calls, isWhole: false };
  let [traces, pages, reached] = [0, 0, -1];
  const gaps = await pageBlocks<ParityTrace>({
    from,
    to: at.block,
    async fetch(start, end) {
      const ask = (side: Side): Promise<ParityTrace[]> =>
        at.rpc.call('trace_filter', filter(side, start, end), { impatient: true, isCrawl: true });
      const lists = await Promise.all(sides.map(ask)).catch((error) => {
        if (asRpcError(error).kind === 'range') at.limits.traceWidth ??= asRpcError(error).statedLimit(end - start + 1);
        throw error;
      });
      return lists.flat();
    },
    take(page, _start, end) {
      for (const trace of page) {
        const [call, transaction] = [callOf(trace).find(matters), trace.transactionHash];
        if (call && transaction) calls.push({ ...call, block: Number(trace.blockNumber), transaction });
      }
      traces += page.length;
      reached = end;
      return traces <= MAX_TRACES && !isTooNarrow() && ++pages < MAX_PAGES;
    },
  }).catch(nullIfRefused);
  return { calls, isWhole: gaps?.length === 0 && reached === at.block };
}

interface OtterscanPage {
  txs: RpcTransaction[];
  lastPage: boolean;
}

async function byOtterscan(at: Snapshot, address: Address, from: number): Promise<Found> {
  const found = new Map<Hex, number>();
  // Block zero means the latest.
  for (let before = 0; found.size <= MAX_TRANSACTIONS; ) {
    const page = await callIfOffered<OtterscanPage>(at, 'ots_searchTransactionsBefore', [address, before, 25]);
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
    callIfOffered<{ from: string; to: string; value: Hex }[]>(chain, 'ots_getInternalOperations', [hash]),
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
