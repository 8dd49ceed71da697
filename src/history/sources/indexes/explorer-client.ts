import { setTimeout as sleep } from 'node:timers/promises';
import type { Chain } from '../../../chain/chain';
import { get, parseSecretUrl } from '../../../chain/rpc/http';
import { type FaultKind, RpcError } from '../../../chain/rpc/rpc-error';
import { InputError } from '../../../model/errors';
import { redact } from '../../../model/utils/text';

export type Query = Record<string, string | number>;

interface Service {
  url: string;
  /** Its free plan's rate. */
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

const MAX_TRIES = 6;
/** A query that is too wide is refused after about 30 seconds. */
const LEAST_TIMEOUT_MS = 45_000;

function kindOf(said: string, status: number): FaultKind {
  if (/query time ?out|smaller result/i.test(said)) return 'results';
  if (status === 429 || /rate limit|too many requests|max calls|limit reached|too busy/i.test(said))
    return 'rate';
  if (status >= 500) return 'network';
  return /api ?key|not supported for this chain|chainid|deprecated/i.test(said) ||
    [401, 402, 403].includes(status)
    ? 'denied'
    : 'unknown';
}

/**
 * Requests to an API like Etherscan's: one at a time, at its pace, and again where that may help.
 */
export class ExplorerClient {
  readonly label: string;
  /**
   * It has said that some blocks still wait to be traced, so it may lack what contracts paid in
   * them.
   */
  hasUntracedBlocks = false;
  private readonly url: URL;
  private spacingMs: number;
  private last: Promise<unknown> = Promise.resolve();
  private sentAt = 0;
  /** A bad key or a spent quota. Asking on would get the address throttled. */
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
    if (takesKey && chain.explorer.key && !searchParams.has('apikey'))
      searchParams.set('apikey', chain.explorer.key);
  }

  /** The rows of one reply. */
  ask(query: Query): Promise<Record<string, unknown>[]> {
    const rows = this.last.then(() => this.askPatiently(query));
    this.last = rows.catch(() => {});
    return rows;
  }

  private async askPatiently(query: Query): Promise<Record<string, unknown>[]> {
    for (let tries = 1; ; tries += 1) {
      if (this.failure) throw this.failure;
      await sleep(Math.max(0, this.sentAt + this.spacingMs - Date.now()));
      const reply = await this.askOnce(query);
      if (Array.isArray(reply)) return reply;
      const { error, waitMs = 500 * 2 ** tries } = reply;
      const mayPass = error.kind === 'rate' || (error.kind === 'network' && tries < 3);
      if (mayPass && !error.isSpent && tries < MAX_TRIES && waitMs <= 60_000) {
        if (error.kind === 'rate') this.spacingMs = Math.min(5000, this.spacingMs * 1.25);
        await sleep(waitMs);
        continue;
      }
      if (mayPass || error.kind === 'denied' || error.kind === 'network') this.failure = error;
      throw error;
    }
  }

  private async askOnce(
    query: Query,
  ): Promise<Record<string, unknown>[] | { error: RpcError; waitMs?: number }> {
    const { rpc, observer } = this.chain;
    const action = String(query.action);
    const refusal = (message: string, kind: FaultKind): { error: RpcError } => ({
      error: new RpcError(this.label, action, { message }, kind),
    });
    const overLimit = rpc.meter.spend(this.label, true);
    if (overLimit) return refusal(overLimit, 'max-calls');
    const url = new URL(this.url);
    for (const [name, value] of Object.entries(query)) url.searchParams.set(name, String(value));
    this.sentAt = Date.now();
    const response = await get(url, Math.max(rpc.timeoutMs, LEAST_TIMEOUT_MS));
    observer.trace?.(`${this.label} ${action} in ${Date.now() - this.sentAt} ms`);
    if ('failure' in response)
      return refusal(response.message, response.failure === 'network' ? 'network' : 'results');

    const { message, result, status } = parse(response.text);
    const said = [message, result]
      .filter((text) => typeof text === 'string' && text !== 'NOTOK')
      .join(': ');
    // Status "0" is both an empty history and a refusal, so only a list is an answer.
    const isEmpty = Array.isArray(result) && result.length === 0 && /^no .*found/i.test(said);
    const isPartial = String(status) === '2' && action === 'txlistinternal';
    if (
      Array.isArray(result) &&
      (String(status) === '1' || isEmpty || isPartial) &&
      response.status === 200
    ) {
      this.hasUntracedBlocks ||= isPartial;
      return result.filter((row) => typeof row === 'object' && row !== null);
    }
    if (action === 'getcontractcreation' && /^no data found/i.test(said)) return [];
    const words = said || `HTTP ${response.status}, and no answer in the form of Etherscan's API`;
    return { ...refusal(words, kindOf(words, response.status)), waitMs: response.retryAfterMs };
  }
}

function parse(text: string): { status?: unknown; message?: unknown; result?: unknown } {
  try {
    return JSON.parse(text) ?? {};
  } catch {
    return {};
  }
}
