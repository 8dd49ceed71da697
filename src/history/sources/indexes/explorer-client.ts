import { setTimeout as sleep } from 'node:timers/promises';
import type { Chain } from '../../../chain/chain';
import { get, type HttpResult, parseSecretUrl } from '../../../chain/rpc/http';
import { type RetryPolicy, waitBeforeRetry, withRetries } from '../../../chain/rpc/retry';
import { type FaultKind, RpcError } from '../../../chain/rpc/rpc-error';
import { InputError } from '../../../model/errors';
import { redact } from '../../../model/utils/text';

export type Query = Record<string, string | number>;

type Row = Record<string, unknown>;

interface Refusal {
  error: RpcError;
  retryAfterMs?: number | undefined;
}

interface Service {
  url: string;
  /** How many requests a second its free plan allows. */
  perSecond: number;
  takesKey: boolean;
}

function serviceOf(api: string, chainId: number): Service {
  const named: Record<string, Service> = {
    etherscan: { url: 'https://api.etherscan.io/v2/api', perSecond: 3, takesKey: true },
    blockscout: {
      url: `https://api.blockscout.com/v2/api?chain_id=${chainId}`,
      perSecond: 5,
      takesKey: true,
    },
    routescan: {
      url: `https://api.routescan.io/v2/network/mainnet/evm/${chainId}/etherscan/api`,
      perSecond: 2,
      takesKey: false,
    },
  };
  return named[api] ?? { url: api, perSecond: 3, takesKey: true };
}

const RATE_LIMIT_RETRIES: RetryPolicy = { maxTries: 6, firstBackoffMs: 1000, maxWaitMs: 60_000 };
const NETWORK_RETRIES: RetryPolicy = { ...RATE_LIMIT_RETRIES, maxTries: 3 };
/** A query that is too wide is refused after about 30 seconds. */
const LEAST_TIMEOUT_MS = 45_000;

function kindOf(said: string, status: number): FaultKind {
  if (/query time ?out|smaller result/i.test(said)) return 'results';
  if (
    status === 429 ||
    /rate limit|too many requests|max calls|limit reached|too busy/i.test(said)
  ) {
    return 'rate';
  }
  if (status >= 500) return 'network';
  if (/api ?key|not supported for this chain|chainid|deprecated/i.test(said)) return 'denied';
  return [401, 402, 403].includes(status) ? 'denied' : 'unknown';
}

/**
 * Requests to an API like Etherscan's: one at a time, at its pace, and again where that may help.
 */
export class ExplorerClient {
  readonly label: string;
  /**
   * The explorer has said that some blocks still wait to be traced, so it may lack what contracts
   * paid in them.
   */
  hasUntracedBlocks = false;
  private readonly url: URL;
  private spacingMs: number;
  private lastRequest: Promise<unknown> = Promise.resolve();
  private sentAt = 0;
  /** Ends all requests, as after a bad key or a spent quota. More would get us throttled. */
  private failure: RpcError | undefined;

  constructor(
    private readonly chain: Chain,
    api: string,
  ) {
    const { url, perSecond, takesKey } = serviceOf(api, chain.id);
    this.url = parseSecretUrl(url, 'the explorer');
    this.label = redact(`${this.url.protocol}//${this.url.host}`);
    this.spacingMs = 1050 / perSecond;
    const { searchParams } = this.url;
    const stated = searchParams.get('chainid') ?? searchParams.get('chain_id');
    if (stated !== null && Number(stated) !== chain.id) {
      throw new InputError(`the explorer's URL is for another chain than ${chain.id}`, {
        next: 'Leave the chain out of the URL.',
      });
    }
    if (stated === null) searchParams.set('chainid', String(chain.id));
    if (takesKey && chain.explorer.key && !searchParams.has('apikey')) {
      searchParams.set('apikey', chain.explorer.key);
    }
  }

  /** The rows of one reply. */
  ask(query: Query): Promise<Row[]> {
    const rows = this.lastRequest.then(() => this.askPatiently(query));
    this.lastRequest = rows.catch(() => {});
    return rows;
  }

  private async askPatiently(query: Query): Promise<Row[]> {
    if (this.failure) throw this.failure;
    const reply = await withRetries(
      () => this.askOnce(query),
      (lastReply, triesMade) => this.backOff(lastReply, triesMade),
    );
    if (Array.isArray(reply)) return reply;
    if (['rate', 'network', 'denied'].includes(reply.error.kind)) this.failure = reply.error;
    throw reply.error;
  }

  /** The wait before another try, if there is to be one. A rate limit also slows later requests. */
  private backOff(reply: Row[] | Refusal, triesMade: number): number | undefined {
    if (Array.isArray(reply)) return undefined;
    const { error, retryAfterMs } = reply;
    if (error.kind === 'network') return waitBeforeRetry(NETWORK_RETRIES, triesMade, retryAfterMs);
    if (error.kind !== 'rate' || error.isSpent) return undefined;
    this.spacingMs = Math.min(5000, this.spacingMs * 1.25);
    return waitBeforeRetry(RATE_LIMIT_RETRIES, triesMade, retryAfterMs);
  }

  private async askOnce(query: Query): Promise<Row[] | Refusal> {
    await sleep(Math.max(0, this.sentAt + this.spacingMs - Date.now()));
    const { rpc, observer } = this.chain;
    const action = String(query.action);
    const overLimit = rpc.meter.spend(this.label, true);
    if (overLimit) return this.refusal(action, overLimit, 'max-calls');
    const url = new URL(this.url);
    for (const [name, value] of Object.entries(query)) url.searchParams.set(name, String(value));
    this.sentAt = Date.now();
    const response = await get(url, Math.max(rpc.timeoutMs, LEAST_TIMEOUT_MS));
    observer.trace?.(`${this.label} ${action} in ${Date.now() - this.sentAt} ms`);
    return this.readResponse(action, response);
  }

  private readResponse(action: string, response: HttpResult): Row[] | Refusal {
    if ('failure' in response) {
      // A time-out or too large a reply means that the query was too wide.
      const kind = response.failure === 'network' ? 'network' : 'results';
      return this.refusal(action, response.message, kind);
    }
    const { message, result, status } = parse(response.text);
    const said = [message, result]
      .filter((text) => typeof text === 'string' && text !== 'NOTOK')
      .join(': ');
    // Status "0" is both an empty history and a refusal, so only a list is an answer.
    if (response.status === 200 && Array.isArray(result)) {
      const isEmpty = result.length === 0 && /^no .*found/i.test(said);
      const isPartial = String(status) === '2' && action === 'txlistinternal';
      if (isPartial) this.hasUntracedBlocks = true;
      if (String(status) === '1' || isEmpty || isPartial) {
        return result.filter((row) => typeof row === 'object' && row !== null);
      }
    }
    if (action === 'getcontractcreation' && /^no data found/i.test(said)) return [];
    const words = said || `HTTP ${response.status}, and no answer in the form of Etherscan's API`;
    const refusal = this.refusal(action, words, kindOf(words, response.status));
    return { ...refusal, retryAfterMs: response.retryAfterMs };
  }

  private refusal(action: string, message: string, kind: FaultKind): Refusal {
    return { error: new RpcError(this.label, action, { message }, kind) };
  }
}

function parse(text: string): { status?: unknown; message?: unknown; result?: unknown } {
  try {
    return JSON.parse(text) ?? {};
  } catch {
    return {};
  }
}
