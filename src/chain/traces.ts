import { type Address, type Hex, toAddress, ZERO } from '../model/address';
import type { Chain } from './chain';
import { asRpcError } from './rpc/rpc-error';

/** A call that took effect and could change state. */
export interface TracedCall {
  from: Address;
  to: Address;
  input: Hex;
  value: bigint;
}

/** A call with its place in its transaction. */
export interface NestedCall extends TracedCall {
  /** The accounts whose calls led to it, from the transaction's sender to its own `from`. */
  callers: Address[];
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

export interface ParityTrace {
  type: string;
  action: {
    callType?: string;
    from?: string;
    to?: string;
    input?: Hex;
    value?: Hex;
  } & SelfDestruct;
  result?: { address?: string } | null;
  error?: string | null;
  traceAddress: number[];
  blockNumber: number | Hex;
  transactionHash: Hex | null;
  transactionPosition?: number | Hex | null;
}

interface SelfDestruct {
  address?: string;
  refundAddress?: string;
  balance?: Hex;
}

function flatten(frame: Frame, above: Address[] = []): NestedCall[] {
  if (frame.error || frame.type === 'STATICCALL') return [];
  const callers = [...above, toAddress(frame.from)];
  const inner = (frame.calls ?? []).flatMap((call) => flatten(call, callers));
  if (frame.type === 'DELEGATECALL' || !frame.to) return inner;
  const { from, to, input = '0x', value = '0' } = frame;
  return [
    { from: toAddress(from), to: toAddress(to), input, value: BigInt(value), callers },
    ...inner,
  ];
}

/** Undefined for a trace that cannot move coin, such as a delegatecall. */
export function tracedCallOf({ type, action, result }: ParityTrace): TracedCall | undefined {
  const from = action.from ?? action.address;
  const to = action.to ?? action.refundAddress ?? result?.address;
  if (!from || !to) return undefined;
  if (type === 'call' && action.callType !== 'call') return undefined;
  const input = type === 'call' ? (action.input ?? '0x') : '0x';
  const value = BigInt(action.value ?? action.balance ?? 0);
  return { from: toAddress(from), to: toAddress(to), input, value };
}

/** A call under a failed one was undone, though its own trace shows no error. */
function effective(traces: ParityTrace[]): ParityTrace[] {
  const failed = traces.filter(({ error }) => error).map(({ traceAddress }) => traceAddress);
  return traces.filter(
    ({ traceAddress }) =>
      !failed.some((path) => path.every((step, at) => traceAddress[at] === step)),
  );
}

/**
 * Traces come in the order of their calls, so those above one are the latest of each lesser depth.
 */
function nested(traces: ParityTrace[]): NestedCall[] {
  const calls: NestedCall[] = [];
  let callers: Address[] = [];
  for (const trace of traces) {
    const { from, address = ZERO } = trace.action;
    const depth = trace.traceAddress.length;
    callers = [...callers.slice(0, depth), toAddress(from ?? address)];
    const call = tracedCallOf(trace);
    if (call) calls.push({ ...call, callers });
  }
  return calls;
}

/** Null where the endpoint fails to answer. A method that it lacks is not asked again. */
export async function callIfOffered<T>(
  chain: Chain,
  method: string,
  params: unknown[],
): Promise<T | null> {
  if (chain.lacks.has(method)) return null;
  try {
    return await chain.rpc.call<T>(method, params, { impatient: true });
  } catch (error) {
    if (['unsupported', 'denied'].includes(asRpcError(error).kind)) chain.lacks.add(method);
    return null;
  }
}

/** The calls of a transaction, or null where the endpoint does not trace. */
export async function traceTransaction(chain: Chain, hash: Hex): Promise<NestedCall[] | null> {
  const traces = await callIfOffered<ParityTrace[]>(chain, 'trace_transaction', [hash]);
  if (Array.isArray(traces) && traces.length > 0) return nested(effective(traces));
  const frame = await callIfOffered<Frame>(chain, 'debug_traceTransaction', [
    hash,
    { tracer: 'callTracer' },
  ]);
  return frame?.type ? flatten(frame) : null;
}
