// Makes a subject's calls in order, each as the account that will make it, however many they are.
import type { Snapshot } from '../chain/chain';
import { WaitNotSimulated } from '../chain/simulate/after-waiting';
import {
  nullIfTooMuch,
  type ProbeResult,
  type Trial,
  tryInOrder,
  type Watch,
} from '../chain/simulate/probe';
import { StuckFundsError } from '../model/errors';
import { halves } from '../model/utils/collections';
import type { FinalCall } from './unwrap';

/**
 * A window is the calls that one request watches. It holds this many hex digits of their data and
 * their watches.
 */
const DIGITS_PER_WINDOW = 350_000;
const DIGITS_PER_WATCH = 576;
/**
 * With more earlier calls than this, a request repeats only those that later calls can depend on.
 */
const MAX_CALLS_REPEATED = 100;

export class NotSimulated extends StuckFundsError {}

export interface WatchedCall extends Trial {
  call: FinalCall;
}

function windowsOf(trials: WatchedCall[]): WatchedCall[][] {
  const windows: WatchedCall[][] = [];
  let digits = Number.POSITIVE_INFINITY;
  for (const trial of trials) {
    const trialDigits = trial.call.data.length + DIGITS_PER_WATCH * (trial.watches.length + 1);
    if (digits + trialDigits > DIGITS_PER_WINDOW || trial.call.wait > 0) {
      windows.push([]);
      digits = 0;
    }
    windows.at(-1)?.push(trial);
    digits += trialDigits;
  }
  return windows;
}

/**
 * Runs `trials` on the state that the calls `before` leave, `wait` seconds after them. Null if that
 * is too much for the endpoint. Only the last wait is simulated: all the calls before it are made
 * that much earlier.
 */
async function tryAfter(
  at: Snapshot,
  before: FinalCall[],
  trials: Trial[],
  wait = 0,
): Promise<ProbeResult[] | null> {
  const lastWaiting = before.findLastIndex((call) => call.wait > 0);
  const countBeforeWait = wait > 0 ? before.length : Math.max(0, lastWaiting);
  const beforeWait = before.slice(0, countBeforeWait);
  const afterWait = before.slice(countBeforeWait);
  const earlier =
    beforeWait.length > 0
      ? { calls: beforeWait, wait: wait || (afterWait[0] as FinalCall).wait }
      : undefined;
  const repeated = afterWait.map((call): Trial => ({ call, watches: [] }));
  const sequence = [...repeated, ...trials];
  const { from } = (sequence[0] as Trial).call;
  try {
    const results = await tryInOrder(at, from, sequence, { earlier }).catch(nullIfTooMuch);
    return results?.slice(repeated.length) ?? null;
  } catch (error) {
    if (error instanceof WaitNotSimulated) throw new NotSimulated(error.message, error);
    throw error;
  }
}

const tooLarge = (): NotSimulated =>
  new NotSimulated('its calls are more than the endpoint simulates at once', {
    next: 'Use another endpoint.',
  });

/**
 * One request cannot go on from the state that another left, so each makes the earlier calls again.
 */
export class CallsSimulation {
  private readonly made: FinalCall[] = [];
  /** Those of `made` that a later call may depend on. */
  private readonly needed: FinalCall[] = [];
  /** The functions that have been called, each by its caller, its contract and its selector. */
  private readonly functions = new Set<string>();

  /** `standsAlone`: the call only paid someone who has no part in the other calls. */
  constructor(
    private readonly at: Snapshot,
    private readonly standsAlone: (trial: WatchedCall, result: ProbeResult) => boolean,
  ) {}

  private get earlierCalls(): FinalCall[] {
    return this.made.length > MAX_CALLS_REPEATED ? this.needed : this.made;
  }

  private note(trial: WatchedCall, result: ProbeResult): void {
    const { call } = trial;
    const called = call.data === '0x' ? call.from : call.from + call.to + call.data.slice(0, 10);
    this.made.push(call);
    const isFirstOfItsKind = !this.functions.has(called);
    if (isFirstOfItsKind || call.wait > 0 || !this.standsAlone(trial, result)) {
      this.needed.push(call);
    }
    this.functions.add(called);
  }

  private async runWindow(window: WatchedCall[]): Promise<ProbeResult[]> {
    const results = await tryAfter(this.at, this.earlierCalls, window, window[0]?.call.wait);
    if (!results && window.length === 1) throw tooLarge();
    if (!results) return this.runWindows(halves(window));
    for (const [place, trial] of window.entries()) this.note(trial, results[place] as ProbeResult);
    return results;
  }

  private async runWindows(windows: WatchedCall[][]): Promise<ProbeResult[]> {
    const results: ProbeResult[] = [];
    for (const window of windows) results.push(...(await this.runWindow(window)));
    return results;
  }

  run(trials: WatchedCall[]): Promise<ProbeResult[]> {
    return this.runWindows(windowsOf(trials));
  }

  /**
   * Each watch as it is after the `accepted` calls alone, and once all the calls have been made.
   */
  async compare(
    watches: Watch[],
    accepted: FinalCall[],
  ): Promise<Pick<ProbeResult, 'before' | 'after'>> {
    const [first] = this.made;
    if (!first || watches.length === 0) return { before: [], after: [] };
    const emptyCall = { from: first.from, to: first.from, data: '0x', value: 0n };
    const reading = [{ call: emptyCall, watches }];
    if (watches.length * DIGITS_PER_WATCH <= DIGITS_PER_WINDOW) {
      const [now, later] = await Promise.all([
        tryAfter(this.at, accepted, reading),
        tryAfter(this.at, this.earlierCalls, reading),
      ]);
      if (now?.[0] && later?.[0]) return { before: now[0].after, after: later[0].after };
    }
    if (watches.length === 1) throw tooLarge();
    const parts = await Promise.all(halves(watches).map((half) => this.compare(half, accepted)));
    return {
      before: parts.flatMap(({ before }) => before),
      after: parts.flatMap(({ after }) => after),
    };
  }
}
