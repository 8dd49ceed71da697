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
const HEX_METHODS = [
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

function excerptOf(text: string): string {
  if (text.trimStart().startsWith('<')) return 'a web page';
  return text.slice(0, 5000) || 'an empty reply';
}

/**
 * For a call that got no reply of its own. The batch's error is about the batch or about some call
 * in it. Either way, smaller batches tell which.
 */
function errorFromBatch(label: string, method: string, batchError: RpcError): RpcError {
  const { kind, said } = batchError;
  if (kind === 'rate') return batchError;
  const isAboutLogs = ['range', 'results', 'address-required'].includes(kind);
  if (isAboutLogs && method === 'eth_getLogs') return batchError;
  const retryKind = isAboutLogs || kind === 'pruned' ? 'size' : 'batch';
  return new RpcError(label, method, { message: said }, retryKind);
}

function answersTo(calls: RpcCall[], replies: Reply[], label: string, status: number): RpcAnswer[] {
  const byId = new Map(replies.map((reply) => [Number(reply.id), reply]));
  // A refused batch often comes back as one error, with the first call's id or none.
  const batchReply: Reply = replies.find((reply) => reply.error) ?? {
    error: 'the reply left out this call of the batch',
  };
  return calls.map(({ method }, index): RpcAnswer => {
    const id = index + 1;
    const reply = byId.get(id) ?? batchReply;
    if (reply.error) {
      const error = new RpcError(label, method, faultOf(reply.error, status));
      if (byId.has(id) || calls.length === 1) return { error };
      return { error: errorFromBatch(label, method, error) };
    }
    if (typeof reply.result !== 'string' && HEX_METHODS.includes(method)) {
      return { error: new RpcError(label, method, { message: 'The reply has no result.' }) };
    }
    return { result: reply.result };
  });
}

/** Sends calls in one HTTP request, and gives each an answer whatever shape the reply has. */
export async function exchange(
  url: URL,
  label: string,
  calls: RpcCall[],
  timeoutMs: number,
): Promise<Exchange> {
  const requests = calls.map(
    ({ method, params }, index) =>
      `{"jsonrpc":"2.0","id":${index + 1},"method":"${method}","params":${params}}`,
  );
  const joined = requests.join(',');
  const response = await post(url, requests.length === 1 ? joined : `[${joined}]`, timeoutMs);
  const failAll = (fault: Fault, kind?: FaultKind): RpcAnswer[] =>
    calls.map(({ method }) => ({ error: new RpcError(label, method, fault, kind) }));
  if ('failure' in response) {
    return {
      answers: failAll(response, response.failure),
      hopeless: response.hopeless,
      overflowed: response.failure === 'size',
    };
  }

  const { status, text, retryAfterMs } = response;
  const replies = parseReplies(text).filter((reply) => 'result' in reply || reply.error);
  if (replies.length === 0) {
    const fault = { message: `HTTP ${status}, not JSON-RPC: ${excerptOf(text)}`, status };
    const isWrongServer = status < 400 || status === 404;
    return { answers: failAll(fault, isWrongServer ? 'network' : undefined), retryAfterMs };
  }
  return { answers: answersTo(calls, replies, label, status), retryAfterMs };
}
