// The Safe Transaction Service, where owners sign in Safe's own app.
import { setTimeout as sleep } from 'node:timers/promises';
import type { SafeTransaction } from '../../authority/safe-transaction';
import { get, type HttpResult, parseSecretUrl, post } from '../../chain/rpc/http';
import { field } from '../../input/json-file';
import { type Address, checksum, type Hex, toAddress, ZERO } from '../../model/address';
import { StuckFundsError } from '../../model/errors';
import { keepSecret, plainText } from '../../model/utils/text';
import type { Tally } from './signatures';

export interface QueuedTransaction extends SafeTransaction {
  hash: Hex;
}

const [TIMEOUT_MS, MAX_WAIT_MS, TRIES] = [20_000, 30_000, 3];
const [PAGE, MAX_PAGES] = [100, 10];

/** It may have taken the transaction all the same. */
export class NoAnswerFromService extends StuckFundsError {}

function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

export class SafeService {
  private readonly url: URL;
  private readonly headers: Record<string, string>;

  constructor(url: string, key: string | undefined) {
    this.url = parseSecretUrl(url, '--safe-service');
    const token = plainText(key ?? '', 10_000).replace(/[^!-~]/g, '');
    keepSecret(token);
    this.headers = token ? { authorization: `Bearer ${token}` } : {};
  }

  private transactionsOf(safe: Address, query: Record<string, string> = {}): URL {
    const url = new URL(this.url);
    url.pathname = `${url.pathname.replace(/(\/api(\/v\d)?)?\/*$/, '')}/api/v2/safes/${checksum(safe)}/multisig-transactions/`;
    for (const [name, value] of Object.entries(query)) url.searchParams.set(name, value);
    return url;
  }

  private refusal(status: number, text: string): StuckFundsError {
    const json = parsed(text);
    const said = field(json, 'nonFieldErrors') ?? field(json, 'message') ?? field(json, 'detail') ?? (json ? text : '');
    const why = `HTTP ${status}. ${plainText(String(said))}`.trim();
    const next =
      {
        401: 'Set SAFE_API_KEY to a valid key.',
        403: 'Set SAFE_API_KEY to a valid key.',
        429: 'Wait, or set SAFE_API_KEY.',
      }[status] ??
      "Check that the URL is the service of this chain, and that the signer is one of the Safe's owners or delegates.";
    const Failure = status >= 500 ? NoAnswerFromService : StuckFundsError;
    return new Failure(`the Safe Transaction Service at ${this.url.host} refused`, { why, next });
  }

  private async ask(request: () => Promise<HttpResult>): Promise<string> {
    for (let tries = 1; ; tries += 1) {
      const reply = await request();
      if ('failure' in reply) {
        const Failure = reply.hopeless ? StuckFundsError : NoAnswerFromService;
        throw new Failure(`the Safe Transaction Service at ${this.url.host} did not answer`, {
          why: reply.message,
          next: 'Check --safe-service, and try again.',
        });
      }
      const { status, text, retryAfterMs = 1000 } = reply;
      if (status >= 200 && status < 300) return text;
      if (status !== 429 || tries === TRIES || retryAfterMs > MAX_WAIT_MS) throw this.refusal(status, text);
      await sleep(retryAfterMs);
    }
  }

  /** What waits in the Safe's queue, from this nonce on. */
  async queued(safe: Address, nonce: number): Promise<QueuedTransaction[]> {
    const all: QueuedTransaction[] = [];
    for (let page = 0; page < MAX_PAGES; page += 1) {
      const query = { executed: 'false', nonce__gte: `${nonce}`, limit: `${PAGE}`, offset: `${all.length}` };
      const json = parsed(await this.ask(() => get(this.transactionsOf(safe, query), TIMEOUT_MS, this.headers)));
      const results = field(json, 'results');
      if (!Array.isArray(results)) break;
      const text = (result: unknown, name: string): string => String(field(result, name) ?? '0x').toLowerCase();
      all.push(
        ...results.map((it) => ({
          nonce: Number(field(it, 'nonce')),
          hash: text(it, 'safeTxHash'),
          data: text(it, 'data'),
          safe,
          to: /^0x[0-9a-f]{40}$/.test(text(it, 'to')) ? toAddress(text(it, 'to')) : ZERO,
          value: /^\d{1,77}$/.test(text(it, 'value')) ? BigInt(text(it, 'value')) : 0n,
          operation: Number(field(it, 'operation')) === 1 ? (1 as const) : (0 as const),
        })),
      );
      if (!field(json, 'next')) return all;
    }
    throw new StuckFundsError(`the queue of Safe ${checksum(safe)} could not be read from ${this.url.host}`, {
      why: 'Without it, a nonce cannot be chosen, and the same refunds may be waiting already. Nothing was proposed.',
      next: 'Check that --safe-service is a Safe Transaction Service.',
    });
  }

  /** Proposing a transaction that it has already only adds the signature. */
  async propose({ transaction, hash }: Tally, sender: Address, signature: Hex): Promise<void> {
    const { safe, to, value, data, operation, nonce } = transaction;
    const body = JSON.stringify({
      ...{ to: checksum(to), value: `${value}`, data: data === '0x' ? null : data, operation, nonce },
      ...{ safeTxGas: '0', baseGas: '0', gasPrice: '0', gasToken: ZERO, refundReceiver: ZERO },
      ...{ contractTransactionHash: hash, sender: checksum(sender), signature, origin: '{"name":"stuck-funds"}' },
    });
    await this.ask(() => post(this.transactionsOf(safe), body, TIMEOUT_MS, this.headers));
  }
}
