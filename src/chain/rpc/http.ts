import type { Agent, ClientRequest, IncomingMessage } from 'node:http';
import type { Readable } from 'node:stream';
import { InputError } from '../../model/errors';
import { remember } from '../../model/utils/collections';
import { keepCredentialsSecret, keepSecret } from '../../model/utils/text';
import { identityCheck, proxyAgent, proxyFor } from './proxy';
import { parseRetryAfter, waitBeforeRetry, withRetries } from './retry';

/** Past this a reply is dropped, and the caller asks for less. It bounds memory. */
export const MAX_REPLY_BYTES = 16 * 1024 * 1024;

export type HttpResult =
  | { status: number; text: string; retryAfterMs: number | undefined }
  | {
      failure: 'timeout' | 'size' | 'network';
      message: string;
      hopeless?: boolean;
      next?: string | undefined;
    };

/**
 * The value of a `name=value` pair, undecoded. An API key may stand alone in a query, and may end
 * in the = of Base64.
 */
function valueInQuery(pair: string): string {
  const value = pair.slice(pair.indexOf('=') + 1);
  return /^=*$/.test(value) ? pair : value;
}

/**
 * Parses a URL that a user gave, and marks everything after its host, and any credentials, as
 * secret.
 */
export function parseSecretUrl(text: string, what: string): URL {
  const trimmed = text.trim();
  const isBareLoopback = /^(localhost|127\.0\.0\.1|\[::1\]):\d+/.test(trimmed);
  const full = isBareLoopback ? `http://${trimmed}` : trimmed;
  const url = URL.canParse(full) ? new URL(full) : undefined;
  if (url?.protocol !== 'http:' && url?.protocol !== 'https:') {
    throw new InputError(`${what} is not an HTTP URL`, {
      next: 'Give one that begins with https:// or http://.',
    });
  }
  keepCredentialsSecret(url);
  const parts = [...url.pathname.split('/'), ...url.search.slice(1).split('&').map(valueInQuery)];
  // A short word in lower case, such as "mainnet", is a name that messages need too.
  for (const part of parts) if (!/^[a-z-]{1,9}$/.test(part)) keepSecret(part);
  return url;
}

const CERTIFICATE_ADVICE =
  'Check the URL. If you trust a private authority, set NODE_EXTRA_CA_CERTS to its certificate.';
const PROXY_ADVICE = 'Check HTTPS_PROXY and HTTP_PROXY, or add the host to NO_PROXY.';

const ignore = (): void => {};
const agents = new Map<string, Agent>();

type Headers = Record<string, string>;

export const get = (url: URL, timeoutMs: number, headers?: Headers): Promise<HttpResult> =>
  send(url, undefined, timeoutMs, headers);
export const post = (
  url: URL,
  body: string,
  timeoutMs: number,
  headers?: Headers,
): Promise<HttpResult> => send(url, body, timeoutMs, headers);

const USUAL_WAIT_MS = 1000;

/** After HTTP 429, waits as long as the server says and asks again. Returns the last reply. */
export function waitingOutRateLimit(
  request: () => Promise<HttpResult>,
  { tries, maxWaitMs }: { tries: number; maxWaitMs: number },
): Promise<HttpResult> {
  const policy = {
    maxTries: tries,
    firstBackoffMs: USUAL_WAIT_MS,
    maxBackoffMs: USUAL_WAIT_MS,
    maxWaitMs,
  };
  return withRetries(request, (reply, triesMade) => {
    if ('failure' in reply || reply.status !== 429) return undefined;
    return waitBeforeRetry(policy, triesMade, reply.retryAfterMs);
  });
}

/** node:http starts several times faster than fetch, and TLS is loaded only when needed. */
function httpModuleFor({ protocol }: URL): typeof import('node:http') {
  return protocol === 'https:' ? require('node:https') : require('node:http');
}

function agentFor(url: URL, proxy: URL | undefined): Agent {
  return remember(agents, `${url.protocol} ${proxy}`, () => {
    if (proxy) return proxyAgent(url, proxy);
    const http = httpModuleFor(url);
    return new http.Agent({ keepAlive: true, timeout: 4000 });
  });
}

/** Redirects are not followed: nothing goes anywhere but to the URL that the user gave. */
function send(
  url: URL,
  body: string | undefined,
  timeoutMs: number,
  extraHeaders: Headers = {},
): Promise<HttpResult> {
  const proxy = proxyFor(url);
  const agent = agentFor(url, proxy);
  const method = body === undefined ? 'GET' : 'POST';
  const contentType = body === undefined ? {} : { 'content-type': 'application/json' };
  const headers = {
    ...contentType,
    ...extraHeaders,
    'accept-encoding': 'gzip',
    'user-agent': 'stuck-funds',
  };
  const options = { method, headers, agent, ...(proxy && identityCheck(url)) };
  return new Promise((resolve) => {
    const request = httpModuleFor(url).request(url, options);
    const timer = setTimeout(() => {
      finish({ failure: 'timeout', message: `No answer within ${timeoutMs / 1000} seconds.` });
    }, timeoutMs);
    function finish(result: HttpResult): void {
      clearTimeout(timer);
      resolve(result);
      if ('failure' in result) request.destroy();
    }
    listenForReply(request, proxy, finish);
    request.end(body);
  });
}

/** Takes the result of a request. Only the first call counts. */
type Finish = (result: HttpResult) => void;

function listenForReply(request: ClientRequest, proxy: URL | undefined, finish: Finish): void {
  request.on('proxyConnect', ({ statusCode }) => {
    if (statusCode !== 200) finish(proxyRefusal(statusCode, proxy));
  });
  // A server that answers before it has read the request breaks the pipe afterwards, when the
  // request no longer listens.
  request.on('socket', (socket) => socket.off('error', ignore).on('error', ignore));
  request.on('error', (error) => finish(networkFailure(error, proxy)));
  request.on('response', (response) => {
    if (proxy && response.statusCode === 407) finish(proxyRefusal(407, proxy));
    else readBody(response, proxy, finish);
  });
}

function readBody(response: IncomingMessage, proxy: URL | undefined, finish: Finish): void {
  const tooLarge: HttpResult = {
    failure: 'size',
    message: `The reply is larger than ${MAX_REPLY_BYTES / 2 ** 20} MiB.`,
  };
  const onError = (error: Error): void => finish(networkFailure(error, proxy));
  response.on('error', onError);
  if (Number(response.headers['content-length']) > MAX_REPLY_BYTES) {
    finish(tooLarge);
    return;
  }
  const parts: Buffer[] = [];
  let size = 0;
  const stream = decompressed(response);
  stream.on('error', onError);
  stream.on('data', (part: Buffer) => {
    size += part.length;
    if (size <= MAX_REPLY_BYTES) {
      parts.push(part);
    } else {
      finish(tooLarge);
      stream.destroy();
    }
  });
  stream.on('end', () => {
    finish({
      status: response.statusCode ?? 0,
      text: Buffer.concat(parts).toString(),
      retryAfterMs: parseRetryAfter(response.headers['retry-after']),
    });
  });
}

function decompressed(response: IncomingMessage): Readable {
  if (response.headers['content-encoding'] !== 'gzip') return response;
  const zlib: typeof import('node:zlib') = require('node:zlib');
  return response.pipe(zlib.createGunzip());
}

function networkFailure(error: NodeJS.ErrnoException, proxy: URL | undefined): HttpResult {
  const code = String(error.code);
  const throughProxy = proxy ? ` (through the proxy ${proxy.host})` : '';
  const proxyAdvice = proxy ? PROXY_ADVICE : undefined;
  return {
    failure: 'network',
    message: `${error.message || code}${throughProxy}`,
    next: /CERT/.test(code) ? CERTIFICATE_ADVICE : proxyAdvice,
    hopeless: /ECONNREFUSED|ENOTFOUND|CERT|EPROTO/.test(code),
  };
}

function proxyRefusal(status: number, proxy: URL | undefined): HttpResult {
  const why = status === 407 ? 'wants another user and password' : `refused, with HTTP ${status}`;
  return {
    failure: 'network',
    message: `The proxy ${proxy?.host} ${why}.`,
    hopeless: status < 500,
    next: PROXY_ADVICE,
  };
}
