import type { Observer } from '../../model/observer';
import { unique, zip } from '../../model/utils/collections';
import { describeSeconds, redact } from '../../model/utils/text';
import type { CallMeter } from './call-meter';
import { type Exchange, exchange, type RpcCall } from './exchange';
import { type RetryPolicy, waitBeforeRetry } from './retry';
import { RpcError } from './rpc-error';

interface EndpointSettings {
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
  /** The call is one of a crawl's many pages. Those are the first to stop at --max-calls. */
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
/** Counts only parameters. The whole request then stays under hosted endpoints' limit of 1 MB. */
const MAX_BATCH_BYTES = 900_000;
const MAX_PARALLEL = 8;
const RETRIES: RetryPolicy = {
  maxTries: 9,
  firstBackoffMs: 250,
  maxBackoffMs: 8000,
  maxWaitMs: 120_000,
};
const RETRIES_WITH_BACKUP: RetryPolicy = { ...RETRIES, maxTries: 4, maxWaitMs: 5000 };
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
  /** Pauses for a rate limit since the last answer. All calls share this count. */
  private pauses = 0;
  private scheduled = false;
  private spent: { error: RpcError; until: number } | undefined;

  constructor(
    private readonly url: URL,
    private readonly options: EndpointSettings,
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
      const batch = this.takeBatch().filter((pending) => this.admit(pending));
      if (batch.length > 0) void this.send(batch);
    }
  }

  /** Takes as many calls off the front of the queue as may travel together. */
  private takeBatch(): Pending[] {
    let size = 0;
    let bytes = 0;
    let maxSize = this.batchSize;
    for (const pending of this.queue) {
      maxSize = Math.min(maxSize, pending.maxBatch);
      bytes += pending.params.length;
      if (size >= maxSize || (size > 0 && bytes > MAX_BATCH_BYTES)) break;
      size += 1;
    }
    return this.queue.splice(0, size);
  }

  /** Counts a call that is about to go out, or rejects it. */
  private admit({ method, isCrawl, reject }: Pending): boolean {
    const quotaError = this.spent && this.spent.until > Date.now() ? this.spent.error : undefined;
    const message = quotaError?.said ?? this.options.meter.spend(this.label, isCrawl);
    if (!message) return true;
    reject(new RpcError(this.label, method, { message }, quotaError ? 'rate' : 'max-calls'));
    return false;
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
    const retried: Pending[] = [];
    for (const [pending, error] of failed) {
      if (this.prepareRetry(pending, error, outcome)) retried.push(pending);
      else pending.reject(error);
    }
    this.queue.unshift(...retried);
    this.schedule();
  }

  /** Changes the pace or the batch so that a failed call may pass. False if it is given up. */
  private prepareRetry(pending: Pending, error: RpcError, outcome: Exchange): boolean {
    if (error.kind === 'rate') return this.pauseForRateLimit(error, outcome);

    const batchLength = outcome.answers.length;
    const isBatched = batchLength > 1;
    const allFailedAlike = outcome.answers.every(
      (answer) => 'error' in answer && answer.error.said === error.said,
    );
    const suspectsBatch = isBatched && allFailedAlike && !pending.impatient;
    const isVague = error.kind === 'unknown' || error.kind === 'denied';
    if ((isBatched && error.kind === 'batch') || (suspectsBatch && isVague)) {
      this.shrinkBatches(error, batchLength);
      return true;
    }
    // Finding out which of the batch was too large would make the node produce it all again.
    if (outcome.overflowed && pending.impatient && pending.method === 'eth_getLogs') return false;
    if (isBatched && error.kind === 'size') {
      pending.maxBatch = Math.ceil(batchLength / 4);
      return true;
    }
    if (suspectsBatch && error.kind === 'timeout') {
      pending.maxBatch = 1;
      pending.failures += 1;
      return pending.failures === 1;
    }
    if (pending.failures < this.maxRetries(pending, error, outcome)) {
      pending.maxBatch = Math.min(pending.maxBatch, Math.ceil(batchLength / 2));
      this.pausedUntil = Math.max(this.pausedUntil, Date.now() + 100 * 2 ** pending.failures);
      pending.failures += 1;
      return true;
    }
    if (error.kind === 'network') this.abandonQueue(error);
    return false;
  }

  /** False if waiting is of no use. Then every call in the queue is rejected too. */
  private pauseForRateLimit(error: RpcError, { retryAfterMs, answers }: Exchange): boolean {
    if (error.isSpent) this.spent = { error, until: Date.now() + SPENT_MS };
    const policy = this.options.hasBackup ? RETRIES_WITH_BACKUP : RETRIES;
    const waitMs = waitBeforeRetry(policy, this.pauses + 1, retryAfterMs);
    if (error.isSpent || waitMs === undefined) {
      this.abandonQueue(error);
      return false;
    }
    this.slowDown(waitMs, answers.length);
    return true;
  }

  private shrinkBatches(error: RpcError, refusedLength: number): void {
    const statedLimit = error.kind === 'batch' ? error.statedLimit(refusedLength) : undefined;
    this.batchSize = Math.min(this.batchSize, statedLimit ?? Math.ceil(refusedLength / 2));
    // A limit that the endpoint has stated is kept to for much longer than a guess.
    this.successes = statedLimit ? -20 * SUCCESSES_BEFORE_GROWTH : 0;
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

  private slowDown(waitMs: number, batchLength: number): void {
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
  }

  private speedUp(): void {
    this.successes += 1;
    if (this.successes < SUCCESSES_BEFORE_GROWTH) return;
    this.successes = 0;
    this.batchSize = Math.min(MAX_BATCH, this.batchSize * 2);
    this.parallel = Math.min(MAX_PARALLEL, this.parallel + 1);
  }

  private trace(batch: Pending[], error: RpcError | undefined, ms: number): void {
    const { observer } = this.options;
    if (!observer.trace) return;
    const methods = unique(batch.map(({ method }) => method)).join(', ');
    const fault = error ? ` (${error.kind}: ${error.said})` : '';
    observer.trace(`${this.label} ${batch.length} × ${methods} in ${ms} ms${fault}`);
  }
}
