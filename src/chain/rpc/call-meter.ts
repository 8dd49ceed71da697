import type { Observer } from '../../model/observer';
import { groupDigits } from '../../model/utils/text';

/** Work of more calls than this is announced before it starts. */
const ANNOUNCED_ABOVE = 2000;
/** Calls that crawls may not use, so that a scan at its limit can still read the balances. */
const RESERVE = 60;

export interface Crawl {
  /** Completes "… takes about N calls". */
  what: string;
  calls: number;
  /** What would make the crawl cheap. */
  advice: string;
}

/** Rounded to two digits: 12,345 is "about 12,000 calls". */
export const aboutCalls = (calls: number): string =>
  `about ${groupDigits(Number(calls.toPrecision(2)))} calls`;

/** Counts what is asked of the endpoint and the explorer, and holds it to the user's limit. */
export class CallMeter {
  readonly used = new Map<string, number>();
  /** The limit has kept a call from being made. */
  hasRefused = false;
  private total = 0;
  /** How many runs of `withoutReserve`, and of `withoutLimit`, are under way. */
  private unreserved = 0;
  private unlimited = 0;
  /** The total that the user has been told to expect. */
  private announced = 0;
  private isDeclined = false;
  private asking: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly observer: Observer,
    readonly limit: number = Number.POSITIVE_INFINITY,
  ) {}

  get hasReachedLimit(): boolean {
    return this.total >= this.limit;
  }

  get callsLeft(): number {
    return this.limit - this.total;
  }

  get refusal(): string {
    return `--max-calls allows ${groupDigits(this.limit)} calls. Raise it if the next scan gets no further`;
  }

  /** Counts one call, or returns why it may not be made. */
  spend(service: string, isCrawl = false): string | undefined {
    const keepsReserve = isCrawl && this.unreserved === 0;
    const reserve = keepsReserve ? Math.min(RESERVE, Math.floor(this.limit / 2)) : 0;
    if (this.unlimited === 0 && this.total >= this.limit - reserve) {
      this.hasRefused = true;
      return this.refusal;
    }
    this.total += 1;
    this.used.set(service, (this.used.get(service) ?? 0) + 1);
    return undefined;
  }

  /** A transaction that has been signed is followed to its end, whatever that takes. */
  async withoutLimit<T>(work: () => Promise<T>): Promise<T> {
    this.unlimited += 1;
    try {
      return await work();
    } finally {
      this.unlimited -= 1;
    }
  }

  /**
   * For work that stops at the first refusal, and so has no use for calls that are kept back from
   * its crawls.
   */
  async withoutReserve<T>(work: () => Promise<T>): Promise<T> {
    this.unreserved += 1;
    try {
      return await work();
    } finally {
      this.unreserved -= 1;
    }
  }

  /**
   * Says what a long crawl will take, unless an earlier estimate covered it. False if the user
   * declines.
   */
  agree(crawl: Crawl): Promise<boolean> {
    const agreed = this.asking.then(() => this.ask(crawl));
    this.asking = agreed.catch(() => {});
    return agreed;
  }

  private async ask({ what, calls, advice }: Crawl): Promise<boolean> {
    if (calls <= ANNOUNCED_ABOVE) return true;
    const isCoveredByEstimate = this.total + calls <= this.announced + ANNOUNCED_ABOVE;
    if (isCoveredByEstimate) return true;
    if (this.isDeclined) return false;
    const isCut = this.total + calls > this.limit;
    const stop = isCut
      ? ` It stops at ${groupDigits(this.limit)}, and the next scan goes on from there.`
      : '';
    this.observer.warn(`${what} takes ${aboutCalls(calls)}. ${advice}${stop}`);
    // Whoever sets a limit has answered already.
    const hasLimit = Number.isFinite(this.limit);
    this.isDeclined = !hasLimit && (await this.observer.confirmCalls?.(calls)) === false;
    if (!this.isDeclined) this.announced = this.total + calls;
    return !this.isDeclined;
  }
}
