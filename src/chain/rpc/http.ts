import type { Agent, IncomingMessage } from 'node:http';
import type { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { InputError } from '../../model/errors';
import { remember } from '../../model/utils/collections';
import { keepCredentialsSecret, keepSecret } from '../../model/utils/text';
import { identityCheck, proxyAgent, proxyFor } from './proxy';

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
  const full = /^(localhost|127\.0\.0\.1|\[::1\]):\d+/.test(trimmed)
    ? `http://${trimmed}`
    : trimmed;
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

/**
 * After HTTP 429 it waits as long as it is told to, and asks again. The last reply is returned as
 * it is.
 */
export async function waitingOutRateLimit(
  request: () => Promise<HttpResult>,
  { tries, maxWaitMs }: { tries: number; maxWaitMs: number },
): Promise<HttpResult> {
  const reply = await request();
  if ('failure' in reply || reply.status !== 429 || tries <= 1) return reply;
  const waitMs = reply.retryAfterMs ?? USUAL_WAIT_MS;
  if (waitMs > maxWaitMs) return reply;
  await sleep(waitMs);
  return waitingOutRateLimit(request, { tries: tries - 1, maxWaitMs });
}

/** Redirects are not followed: nothing goes anywhere but to the URL that the user gave. */
function send(
  url: URL,
  body: string | undefined,
  timeoutMs: number,
  extraHeaders: Headers = {},
): Promise<HttpResult> {
  // node:http starts several times faster than fetch, and TLS is loaded only when needed.
  const http: typeof import('node:http') =
    url.protocol === 'https:' ? require('node:https') : require('node:http');
  const proxy = proxyFor(url);
  const agent = remember(agents, `${url.protocol} ${proxy}`, () =>
    proxy ? proxyAgent(url, proxy) : new http.Agent({ keepAlive: true, timeout: 4000 }),
  );
  return new Promise((resolve) => {
    const method = body === undefined ? 'GET' : 'POST';
    const contentType = body === undefined ? {} : { 'content-type': 'application/json' };
    const headers = {
      ...contentType,
      ...extraHeaders,
      'accept-encoding': 'gzip',
      'user-agent': 'stuck-funds',
    };
    const request = http.request(url, { method, headers, agent, ...(proxy && identityCheck(url)) });
    const finish = (result: HttpResult): void => {
      clearTimeout(timer);
      resolve(result);
      if ('failure' in result) request.destroy();
    };
    const broken = (error: NodeJS.ErrnoException): void =>
      finish({
        failure: 'network',
        message: `${error.message || error.code}${proxy ? ` (through the proxy ${proxy.host})` : ''}`,
        next: /CERT/.test(String(error.code)) ? CERTIFICATE_ADVICE : proxy && PROXY_ADVICE,
        hopeless: /ECONNREFUSED|ENOTFOUND|CERT|EPROTO/.test(String(error.code)),
      });
    const refusedByProxy = (status: number): void => {
      const why =
        status === 407 ? 'wants another user and password' : `refused, with HTTP ${status}`;
      finish({
        failure: 'network',
        message: `The proxy ${proxy?.host} ${why}.`,
        hopeless: status < 500,
        next: PROXY_ADVICE,
      });
    };
    request.on('proxyConnect', ({ statusCode }) => {
      if (statusCode !== 200) refusedByProxy(statusCode);
    });
    const timer = setTimeout(
      () =>
        finish({ failure: 'timeout', message: `No answer within ${timeoutMs / 1000} seconds.` }),
      timeoutMs,
    );
    // A server that answers before it has read the request breaks the pipe afterwards, when the
    // request no longer listens.
    request.on('socket', (socket) => socket.off('error', ignore).on('error', ignore));
    request.on('error', broken).on('response', (response) => {
      if (proxy && response.statusCode === 407) return refusedByProxy(407);
      const tooLarge = (): void =>
        finish({
          failure: 'size',
          message: `The reply is larger than ${MAX_REPLY_BYTES / 2 ** 20} MiB.`,
        });
      response.on('error', broken);
      if (Number(response.headers['content-length']) > MAX_REPLY_BYTES) return tooLarge();
      const parts: Buffer[] = [];
      let size = 0;
      const stream = decoded(response);
      stream
        .on('error', broken)
        .on('data', (part: Buffer) => {
          size += part.length;
          if (size <= MAX_REPLY_BYTES) return void parts.push(part);
          tooLarge();
          stream.destroy();
        })
        .on('end', () =>
          finish({
            status: response.statusCode ?? 0,
            text: Buffer.concat(parts).toString(),
            retryAfterMs: parseRetryAfter(response.headers['retry-after']),
          }),
        );
    });
    request.end(body);
  });
}

function decoded(response: IncomingMessage): Readable {
  if (response.headers['content-encoding'] !== 'gzip') return response;
  const zlib: typeof import('node:zlib') = require('node:zlib');
  return response.pipe(zlib.createGunzip());
}

function parseRetryAfter(header: string | undefined): number | undefined {
  if (!header) return undefined;
  const wait = /^[\d.]+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return Number.isNaN(wait) ? undefined : Math.max(0, wait);
}
