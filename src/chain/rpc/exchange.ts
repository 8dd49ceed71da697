import { post } from './http';
import { type Fault, type FaultKind, RpcError } from './rpc-error';

export interface RpcCall {
  method: string;
  /** As JSON. */
  params: string;
}

export type RpcAnswer = { result: unknown } | { error: RpcError };

export interface Exchange {
  /** One for each call, in order. */
  answers: RpcAnswer[];
  retryAfterMs?: number | undefined;
  /** Trying again at once would not help: nothing listens there. */
  hopeless?: boolean | undefined;
  /** The reply was dropped here, for its size. */
  overflowed?: boolean | undefined;
}

interface Reply {
  id?: unknown;
  result?: unknown;
  error?: unknown;
}

/** These methods return hex. Any other result, such as null, must not pass for an empty answer. */
const GIVE_HEX = [
  'eth_call',
  'eth_estimateGas',
  'eth_getBalance',
  'eth_getCode',
  'eth_getStorageAt',
];

function faultOf(error: unknown, status: number): Fault {
  if (typeof error !== 'object' || error === null) return { message: String(error), status };
  const { message, code, data, details } = error as Partial<Fault>;
  return {
    message: typeof message === 'string' ? message : 'an error with no message',
    code,
    data,
    details,
    status,
  };
}

function parseReplies(text: string): Reply[] {
  try {
    return [JSON.parse(text)].flat().filter((reply) => typeof reply === 'object' && reply !== null);
  } catch {
    return [];
  }
}

/** Sends calls in one HTTP request, and gives each an answer whatever shape the reply has. */
export async function exchange(
  url: URL,
  label: string,
  calls: RpcCall[],
  timeoutMs: number,
): Promise<Exchange> {
  const body = calls.map(
    ({ method, params }, at) =>
      `{"jsonrpc":"2.0","id":${at + 1},"method":"${method}","params":${params}}`,
  );
  const response = await post(url, body.length === 1 ? `${body}` : `[${body}]`, timeoutMs);
  const failAll = (fault: Fault, kind?: FaultKind): RpcAnswer[] =>
    calls.map(({ method }) => ({ error: new RpcError(label, method, fault, kind) }));
  if ('failure' in response)
    return {
      answers: failAll(response, response.failure),
      hopeless: response.hopeless,
      overflowed: response.failure === 'size',
    };

  const { status, text, retryAfterMs } = response;
  const replies = parseReplies(text).filter((reply) => 'result' in reply || reply.error);
  if (replies.length === 0) {
    const excerpt = text.trimStart().startsWith('<')
      ? 'a web page'
      : text.slice(0, 5000) || 'an empty reply';
    const fault = { message: `HTTP ${status}, not JSON-RPC: ${excerpt}`, status };
    return {
      answers: failAll(fault, status < 400 || status === 404 ? 'network' : undefined),
      retryAfterMs,
    };
  }
  const byId = new Map(replies.map((reply) => [Number(reply.id), reply]));
  // A refused batch often comes back as one error, with the first call's id or none.
  const general = replies.find((reply) => reply.error) ?? {
    error: 'the reply left out this call of the batch',
  };
  const answers = calls.map(({ method }, at): RpcAnswer => {
    const id = at + 1;
    const reply: Reply = byId.get(id) ?? general;
    if (!reply.error && typeof reply.result !== 'string' && GIVE_HEX.includes(method))
      return { error: new RpcError(label, method, { message: 'The reply has no result.' }) };
    if (!reply.error) return { result: reply.result };
    const error = new RpcError(label, method, faultOf(reply.error, status));
    if (byId.has(id) || calls.length === 1 || error.kind === 'rate') return { error };
    // The error is about the batch or about some call in it. Either way, smaller batches tell
    // which.
    const aboutLogs = ['range', 'results', 'address-required', 'pruned'].includes(error.kind);
    if (aboutLogs && error.kind !== 'pruned' && method === 'eth_getLogs') return { error };
    return {
      error: new RpcError(label, method, { message: error.said }, aboutLogs ? 'size' : 'batch'),
    };
  });
  return { answers, retryAfterMs };
}
