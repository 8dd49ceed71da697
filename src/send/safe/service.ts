// The Safe Transaction Service, where owners sign in Safe's own app.
import type { SafeTransaction } from '../../authority/safe-transaction';
import {
  get,
  type HttpResult,
  parseSecretUrl,
  post,
  waitingOutRateLimit,
} from '../../chain/rpc/http';
import { propertyOf } from '../../input/json-file';
import { type Address, checksum, type Hex, toAddress, ZERO } from '../../model/address';
import { StuckFundsError } from '../../model/errors';
import { keepSecret, plainText } from '../../model/utils/text';
import { jsonOrUndefined } from '../../store/files';
import type { SignatureCount } from './signatures';

export interface QueuedTransaction extends SafeTransaction {
  hash: Hex;
}

const TIMEOUT_MS = 20_000;
const MAX_WAIT_MS = 30_000;
const TRIES = 3;
const PAGE_SIZE = 100;
const MAX_PAGES = 10;

/** The service failed or did not answer. It may have taken the transaction all the same. */
export class NoAnswerFromService extends StuckFundsError {}

/** The service lets a Safe delegate only to the MultiSends that are listed for its chain. */
export class MultiSendRefused extends StuckFundsError {}

/**
 * A malformed field becomes zero, so that the transaction will not have the hash that it claims.
 */
function queuedTransaction(json: unknown): QueuedTransaction {
  const text = (name: string): string => String(propertyOf(json, name) ?? '0x').toLowerCase();
  const address = (name: string): Address =>
    /^0x[0-9a-f]{40}$/.test(text(name)) ? toAddress(text(name)) : ZERO;
  const number = (name: string): bigint =>
    /^\d{1,77}$/.test(text(name)) ? BigInt(text(name)) : 0n;
  return {
    hash: text('safeTxHash'),
    safe: address('safe'),
    nonce: Number(number('nonce')),
    to: address('to'),
    value: number('value'),
    data: /^0x([0-9a-f]{2})*$/.test(text('data')) ? text('data') : '0x',
    operation: number('operation') === 1n ? 1 : 0,
    gasTerms: [
      number('safeTxGas'),
      number('baseGas'),
      number('gasPrice'),
      address('gasToken'),
      address('refundReceiver'),
    ],
  };
}

function adviceFor(status: number): string {
  if (status === 401 || status === 403) return 'Set SAFE_API_KEY to a valid key.';
  if (status === 429) return 'Wait, or set SAFE_API_KEY.';
  return "Check that the URL is the service of this chain, and that the signer is one of the Safe's owners or delegates.";
}

export class SafeService {
  private readonly url: URL;
  private readonly headers: Record<string, string>;

  constructor(url: string, key: string | undefined) {
    this.url = parseSecretUrl(url, '--safe-service');
    const token = (key ?? '').replace(/[^!-~]/g, '');
    keepSecret(token);
    this.headers = token ? { authorization: `Bearer ${token}` } : {};
  }

  private urlOf(path: string, query: Record<string, string> = {}): URL {
    const url = new URL(this.url);
    url.pathname = `${url.pathname.replace(/(\/api(\/v\d)?)?\/*$/, '')}/api/v2/${path}/`;
    for (const [name, value] of Object.entries(query)) url.searchParams.set(name, value);
    return url;
  }

  private transactionsUrl(safe: Address, query: Record<string, string> = {}): URL {
    return this.urlOf(`safes/${checksum(safe)}/multisig-transactions`, query);
  }

  private refusal(status: number, text: string): StuckFundsError {
    const json = jsonOrUndefined(text);
    const detail =
      propertyOf(json, 'nonFieldErrors') ??
      propertyOf(json, 'message') ??
      propertyOf(json, 'detail');
    const said = plainText(String(detail ?? (json ? text : '')));
    const message = `the Safe Transaction Service at ${this.url.host} refused`;
    const why = `HTTP ${status}. ${said}`.trim();
    if (said.includes('DELEGATE_CALL')) {
      const next =
        'It does not trust that MultiSend. Leave out --safe-service, and pass the file on to each owner.';
      return new MultiSendRefused(message, { why, next });
    }
    const Failure = status >= 500 ? NoAnswerFromService : StuckFundsError;
    return new Failure(message, { why, next: adviceFor(status) });
  }

  /** Returns the body of the reply. With `mayBeMissing`, a 404 gives an empty text. */
  private async ask(
    request: () => Promise<HttpResult>,
    { mayBeMissing = false } = {},
  ): Promise<string> {
    const reply = await waitingOutRateLimit(request, { tries: TRIES, maxWaitMs: MAX_WAIT_MS });
    if ('failure' in reply) {
      const Failure = reply.hopeless ? StuckFundsError : NoAnswerFromService;
      throw new Failure(`the Safe Transaction Service at ${this.url.host} did not answer`, {
        why: reply.message,
        next: 'Check --safe-service, and try again.',
      });
    }
    const { status, text } = reply;
    if (status >= 200 && status < 300) return text;
    if (status === 404 && mayBeMissing) return '';
    throw this.refusal(status, text);
  }

  /** What waits in the Safe's queue, from this nonce on. */
  async queued(safe: Address, nonce: number): Promise<QueuedTransaction[]> {
    const queue: QueuedTransaction[] = [];
    for (let page = 0; page < MAX_PAGES; page += 1) {
      const query = {
        executed: 'false',
        nonce__gte: `${nonce}`,
        limit: `${PAGE_SIZE}`,
        offset: `${queue.length}`,
      };
      const url = this.transactionsUrl(safe, query);
      const json = jsonOrUndefined(await this.ask(() => get(url, TIMEOUT_MS, this.headers)));
      const results = propertyOf(json, 'results');
      if (!Array.isArray(results)) break;
      queue.push(...results.map((result) => ({ ...queuedTransaction(result), safe })));
      if (!propertyOf(json, 'next')) return queue;
    }
    throw new StuckFundsError(
      `the queue of Safe ${checksum(safe)} could not be read from ${this.url.host}`,
      {
        why: 'Without it, a nonce cannot be chosen, and the same refunds may be waiting already. Nothing was proposed.',
        next: 'Check that --safe-service is a Safe Transaction Service.',
      },
    );
  }

  private async lookUp(url: URL): Promise<unknown> {
    return jsonOrUndefined(
      await this.ask(() => get(url, TIMEOUT_MS, this.headers), { mayBeMissing: true }),
    );
  }

  /** The transaction whose owners sign this hash. With its Safe, the queue is searched too. */
  async find(hash: Hex, safe: Address | undefined): Promise<QueuedTransaction | undefined> {
    const json = await this.lookUp(this.urlOf(`multisig-transactions/${hash}`));
    if (propertyOf(json, 'safe')) return queuedTransaction(json);
    if (!safe) return undefined;
    const queue = await this.queued(safe, 0);
    return queue.find((queued) => queued.hash === hash);
  }

  /** A delegate may propose, though their signature does not count. */
  async isDelegate(safe: Address, account: Address): Promise<boolean> {
    const json = await this.lookUp(
      this.urlOf('delegates', { safe: checksum(safe), delegate: checksum(account) }),
    );
    return Number(propertyOf(json, 'count')) > 0;
  }

  /** Proposing a transaction that the service has already only adds the signature. */
  async propose(
    { transaction, hash }: SignatureCount,
    sender: Address,
    signature: Hex,
  ): Promise<void> {
    const { safe, to, value, data, operation, nonce } = transaction;
    const body = JSON.stringify({
      to: checksum(to),
      value: `${value}`,
      data: data === '0x' ? null : data,
      operation,
      nonce,
      safeTxGas: '0',
      baseGas: '0',
      gasPrice: '0',
      gasToken: ZERO,
      refundReceiver: ZERO,
      contractTransactionHash: hash,
      sender: checksum(sender),
      signature,
      origin: '{"name":"stuck-funds"}',
    });
    await this.ask(() => post(this.transactionsUrl(safe), body, TIMEOUT_MS, this.headers));
  }
}
