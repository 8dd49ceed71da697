import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import { postJson } from './post';

/** `until` is given the function that closes it; by default that runs when the test ends. */
export async function serve(handle, until = onTestFinished) {
  const server = createServer(async (request, response) => {
    try {
      await handle(Buffer.concat(await request.toArray()).toString(), request, response);
    } catch {
      response.destroy();
    }
  });
  await new Promise((listening) => server.listen(0, '127.0.0.1', listening));
  const close = () => {
    server.closeAllConnections();
    server.close();
  };
  until(close);
  return { url: `http://127.0.0.1:${server.address().port}`, close };
}

/**
 * Stands between the CLI and a node as a hosted endpoint does, until the test ends.
 * `answer(call, forward)` gives `{ result }` or `{ error }` for one call; throwing drops the
 * connection. `refuse(body)` may give `{ status, reply, headers }` for a whole request.
 */
export async function startGateway(
  upstream,
  { answer = (_call, forward) => forward(), refuse = () => undefined, latencyMs = 0, until } = {},
) {
  const seen = { requests: 0, calls: [] };
  const server = await serve(async (text, _request, response) => {
    const body = JSON.parse(text);
    const calls = [body].flat();
    seen.requests += 1;
    seen.calls.push(...calls);
    if (latencyMs > 0) await sleep(latencyMs);
    const answerAll = async () => {
      const replies = await Promise.all(
        calls.map(async (call) => ({
          jsonrpc: '2.0',
          ...(await answer(call, (other = call) => postJson(upstream, other))),
          id: call.id,
        })),
      );
      return { reply: Array.isArray(body) ? replies : replies[0] };
    };
    const { status = 200, reply, headers } = (await refuse(body)) ?? (await answerAll());
    response.writeHead(status, { 'content-type': 'application/json', ...headers });
    response.end(typeof reply === 'string' ? reply : JSON.stringify(reply));
  }, until);
  return { ...server, seen };
}

export const rpcError = (message, code = -32000) => ({ error: { code, message } });

/** A gateway without the methods that match. */
export const lacking = (upstream, methods) =>
  startGateway(upstream, {
    answer: (call, forward) =>
      methods.test(call.method)
        ? rpcError(`the method ${call.method} does not exist`, -32601)
        : forward(),
  });

export const TRACING = /^(trace|debug|ots)_/;

/** A loopback URL at which nothing listens any more. */
export async function closedUrl() {
  const { url, close } = await serve(
    () => {},
    () => {},
  );
  close();
  return url;
}
