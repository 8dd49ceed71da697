// When to ask again after a rate limit: for endpoints, explorers, webhooks and the Safe service.
import { setTimeout as sleep } from 'node:timers/promises';

export interface RetryPolicy {
  /** The first try counts too. */
  maxTries: number;
  /** Where the server names no wait: the first one. Each later wait is twice the last. */
  firstBackoffMs: number;
  /** The doubling stops here. */
  maxBackoffMs?: number;
  /** A longer wait than this is not worth it, and ends the tries. */
  maxWaitMs: number;
}

/** How long to wait before the next try. Undefined if it is time to give up. */
export function waitBeforeRetry(
  policy: RetryPolicy,
  triesMade: number,
  retryAfterMs: number | undefined,
): number | undefined {
  const { maxTries, firstBackoffMs, maxBackoffMs = Number.POSITIVE_INFINITY, maxWaitMs } = policy;
  if (triesMade >= maxTries) return undefined;
  const backoffMs = Math.min(firstBackoffMs * 2 ** (triesMade - 1), maxBackoffMs);
  const waitMs = retryAfterMs ?? backoffMs;
  return waitMs > maxWaitMs ? undefined : waitMs;
}

/** Repeats a request for as long as `waitAfter` names a wait, and returns the last reply. */
export async function withRetries<Reply>(
  request: () => Promise<Reply>,
  waitAfter: (reply: Reply, triesMade: number) => number | undefined,
): Promise<Reply> {
  for (let triesMade = 1; ; triesMade += 1) {
    const reply = await request();
    const waitMs = waitAfter(reply, triesMade);
    if (waitMs === undefined) return reply;
    await sleep(waitMs);
  }
}

/** The wait in milliseconds. The Retry-After header has either a number of seconds or a date. */
export function parseRetryAfter(header: string | undefined): number | undefined {
  if (!header) return undefined;
  const waitMs = /^[\d.]+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return Number.isNaN(waitMs) ? undefined : Math.max(0, waitMs);
}
