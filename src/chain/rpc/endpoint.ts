import type { Observer } from '../../model/observer';
import { zip } from '../../model/utils/collections';
import { describeSeconds, redact } from '../../model/utils/text';
import type { CallMeter } from './call-meter';
import { type Exchange, exchange, type RpcCall } from './exchange';
import { RpcError } from './rpc-error';

export interface EndpointOptions {
  timeoutMs: number;
  observer: Observer;
  meter: CallMeter;
  /** Another URL stands by, so give up on this one sooner. */
  hasBackup: boolean;
}

export interface CallOptions {
  /**
   * The caller has its own answer to an unexplained error or a time-out, such as asking for less.
   */
  impatient?: boolean;
  /** The method is refused in a batch. */
  alone?: boolean;
  /** One of many like it, which are the first to stop at --max-calls. */
  isCrawl?: boolean;
}

interface Pending extends RpcCall, CallOptions {
  failures: number;
  /** The largest batch that this call may travel in. */
  maxBatch: number;
  resolve(result: unknown): void;
  reject(error: RpcError): void;
}

const MAX_BATCH = 100;
/**
 * Of parameters. With their envelopes, a request stays under the 1 MB that hosted endpoints take.
 */
const MAX_BATCH_BYTES = 900_000;
const MAX_PARALLEL = 8;
const MAX_WAIT_MS = 120_000;
/** How long a spent quota is taken to stay spent. */
const SPENT_MS = 60_000;
const SUCCESSES_BEFORE_GROWTH = 16;

/**
 * One URL: gathers calls into batches, learns what size and pace it takes, and retries what may
 * pass later.
 */
export class Endpoint {
  readonly label: string;
  private queue: Pending[] = [];
  private running = 0;
  private batchSize = MAX_BATCH;
  private parallel = MAX_PARALLEL;
  private successes = 0;
  private pausedUntil = 0;
  /** Pauses since the last answer. */
  private pauses = 0;
  private scheduled = false;
  private spent: { error: RpcError; until: number } | undefined;

  constructor(
    private readonly url: URL,
    private readonly options: EndpointOptions,
  ) {
    this.label = redact(`${url.protocol}//${url.host}`);
  }

  call(method: string, params: unknown[], options: CallOptions = {}): Promise<unknown> {
    return new Promise((resolve, reject) => {
      this.queue.push({
        method,
        params: JSON.stringify(params),
        ...options,
        failures: 0,
        maxBatch: options.alone ? 1 : MAX_BATCH,
        resolve,
        reject,
      });
      this.schedule();
    });
  }

  private schedule(): void {
    if (this.scheduled || this.queue.length === 0) return;
    this.scheduled = true;
    const wait = this.pausedUntil - Date.now();
    if (wait > 0) setTimeout(() => this.flush(), wait);
    else setImmediate(() => this.flush());
  }

  private flush(): void {
    this.scheduled = false;
    if (Date.now() < this.pausedUntil) {
      this.schedule();
      return;
    }
    while (this.queue.length > 0 && this.running < this.parallel) {
      let size = 0;
      let bytes = 0;
      let most = this.batchSize;
      for (const pending of this.queue) {
        most = Math.min(most, pending.maxBatch);
        bytes += pending.params.length;
        if (size >= most || (size > 0 && bytes > MAX_BATCH_BYTES)) break;
        size += 1;
      }
      const batch = this.queue.splice(0, size).filter((pending) => this.admit(pending));
      if (batch.length > 0) void this.send(batch);
    }
  }

  /** Counts a call that is about to go out, or rejects it. */
  private admit({ method, isCrawl, reject }: Pending): boolean {
    const spent = this.spent && this.spent.until > Date.now() ? this.spent.error : undefined;
    const message = spent?.said ?? this.options.meter.spend(this.label, isCrawl);
    if (message)
      reject(new RpcError(this.label, method, { message }, spent ? 'rate' : 'max-calls'));
    return !message;
  }

  private async send(batch: Pending[]): Promise<void> {
    this.running += 1;
    const started = Date.now();
    const outcome = await exchange(this.url, this.label, batch, this.options.timeoutMs);
    this.running -= 1;
    const failed: [Pending, RpcError][] = [];
    for (const [pending, answer] of zip(batch, outcome.answers)) {
      if ('result' in answer) pending.resolve(answer.result);
      else failed.push([pending, answer.error]);
    }
    this.trace(batch, failed[0]?.[1], Date.now() - started);
    if (failed.length < batch.length) this.pauses = 0;
    if (failed.length === 0) this.speedUp();
    const retried = failed.filter(([pending, error]) =>
      this.retries(pending, error, batch.length, outcome),
    );
    this.queue.unshift(...retried.map(([pending]) => pending));
    this.schedule();
  }

  /** Decides on a failed call: true to queue it again; otherwise it has been rejected. */
  private retries(
    pending: Pending,
    error: RpcError,
    batchLength: number,
    outcome: Exchange,
  ): boolean {
    const { hasBackup } = this.options;
    const isSharedByBatch = outcome.answers.every(
      (answer) => 'error' in answer && answer.error.said === error.said,
    );
    const isVague = error.kind === 'unknown' || error.kind === 'denied';
    if (error.kind === 'rate') {
      const wait = outcome.retryAfterMs ?? Math.min(250 * 2 ** this.pauses, 8000);
      if (error.isSpent) this.spent = { error, until: Date.now() + SPENT_MS };
      const isTooLong = error.isSpent || wait > (hasBackup ? 5000 : MAX_WAIT_MS);
      if (!isTooLong && this.pauses < (hasBackup ? 3 : 8)) return this.slowDown(wait, batchLength);
      this.abandonQueue(error);
    } else if (
      batchLength > 1 &&
      (error.kind === 'batch' || (isVague && isSharedByBatch && !pending.impatient))
    ) {
      const stated = error.kind === 'batch' ? error.statedLimit(batchLength) : undefined;
      this.batchSize = Math.min(this.batchSize, stated ?? Math.ceil(batchLength / 2));
      this.successes = stated ? -20 * SUCCESSES_BEFORE_GROWTH : 0;
      return true;
    } else if (outcome.overflowed && pending.impatient && pending.method === 'eth_getLogs') {
      // Finding out which of the batch was too large would make the node produce it all again.
    } else if (
      batchLength > 1 &&
      (error.kind === 'size' || (isSharedByBatch && error.kind === 'timeout' && !pending.impatient))
    ) {
      pending.maxBatch = error.kind === 'size' ? Math.ceil(batchLength / 4) : 1;
      if (error.kind === 'size') return true;
      pending.failures += 1;
      if (pending.failures === 1) return true;
    } else if (pending.failures < this.maxRetries(pending, error, outcome)) {
      pending.maxBatch = Math.min(pending.maxBatch, Math.ceil(batchLength / 2));
      this.pausedUntil = Math.max(this.pausedUntil, Date.now() + 100 * 2 ** pending.failures);
      pending.failures += 1;
      return true;
    } else if (error.kind === 'network') {
      this.abandonQueue(error);
    }
    pending.reject(error);
    return false;
  }

  /** How many times a call is tried again after such an error. */
  private maxRetries({ impatient }: Pending, { kind }: RpcError, { hopeless }: Exchange): number {
    if (kind === 'network') return hopeless || this.options.hasBackup ? 1 : 5;
    if (impatient) return 0;
    if (kind === 'timeout') return this.options.hasBackup ? 0 : 1;
    return kind === 'unknown' ? 4 : 0;
  }

  private abandonQueue(error: RpcError): void {
    for (const pending of this.queue.splice(0)) {
      pending.reject(new RpcError(this.label, pending.method, { message: error.said }, error.kind));
    }
  }

  private slowDown(waitMs: number, batchLength: number): true {
    const now = Date.now();
    if (now >= this.pausedUntil) {
      this.pauses += 1;
      this.successes = 0;
      this.parallel = Math.ceil(this.parallel / 2);
      // Some limits count the calls inside a batch, so a large one would never pass.
      if (this.pauses > 1) this.batchSize = Math.ceil(Math.min(this.batchSize, batchLength) / 2);
      this.options.observer.progress(`Rate limited; waiting ${describeSeconds(waitMs / 1000)}`);
    }
    this.pausedUntil = Math.max(this.pausedUntil, now + Math.max(waitMs, 20));
    return true;
  }

  private speedUp(): void {
    this.successes += 1;
    if (this.successes < SUCCESSES_BEFORE_GROWTH) return;
    this.successes = 0;
    this.batchSize = Math.min(MAX_BATCH, this.batchSize * 2);
    this.parallel = Math.min(MAX_PARALLEL, this.parallel + 1);
  }

  private trace(batch: Pending[], error: RpcError | undefined, ms: number): void {
    const methods = (): string => [...new Set(batch.map((pending) => pending.method))].join(', ');
    this.options.observer.trace?.(
      `${this.label} ${batch.length} × ${methods()} in ${ms} ms${error ? ` (${error.kind}: ${error.said})` : ''}`,
    );
  }
}
