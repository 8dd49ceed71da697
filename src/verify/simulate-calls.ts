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

/** The hex digits of the calls that one request watches, with their watches. */
const DIGITS_PER_WINDOW = 350_000;
const DIGITS_PER_WATCH = 576;
/** With more earlier calls than this, only those that later ones can depend on are made again. */
const REPEATED_WHOLE = 100;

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
 * Null if it is too much for the endpoint. The calls before the last wait are made that much
 * earlier.
 */
async function tryAfter(
  at: Snapshot,
  before: FinalCall[],
  trials: Trial[],
  wait = 0,
): Promise<ProbeResult[] | null> {
  const lastWait = before.findLastIndex((call) => call.wait > 0);
  const beforeWait = wait > 0 ? before.length : Math.max(0, lastWait);
  const earlier =
    beforeWait > 0
      ? { calls: before.slice(0, beforeWait), wait: wait || (before[beforeWait] as FinalCall).wait }
      : undefined;
  const repeated = before.slice(beforeWait).map((call): Trial => ({ call, watches: [] }));
  const sequence = [...repeated, ...trials];
  try {
    const results = await tryInOrder(at, (sequence[0] as Trial).call.from, sequence, {
      earlier,
    }).catch(nullIfTooMuch);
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
  private readonly needed: FinalCall[] = [];
  private readonly functions = new Set<string>();

  /** `standsAlone`: the call only paid someone who has no part in the other calls. */
  constructor(
    private readonly at: Snapshot,
    private readonly standsAlone: (trial: WatchedCall, result: ProbeResult) => boolean,
  ) {}

  private get earlierCalls(): FinalCall[] {
    return this.made.length > REPEATED_WHOLE ? this.needed : this.made;
  }

  private note(trial: WatchedCall, result: ProbeResult): void {
    const { call } = trial;
    const called = call.data === '0x' ? call.from : call.from + call.to + call.data.slice(0, 10);
    this.made.push(call);
    if (!this.functions.has(called) || call.wait > 0 || !this.standsAlone(trial, result))
      this.needed.push(call);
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
    const reading = [
      { call: { from: first.from, to: first.from, data: '0x', value: 0n }, watches },
    ];
    const fits = watches.length * DIGITS_PER_WATCH <= DIGITS_PER_WINDOW;
    const [now, later] = fits
      ? await Promise.all([
          tryAfter(this.at, accepted, reading),
          tryAfter(this.at, this.earlierCalls, reading),
        ])
      : [];
    if (now?.[0] && later?.[0]) return { before: now[0].after, after: later[0].after };
    if (watches.length === 1) throw tooLarge();
    const parts = await Promise.all(halves(watches).map((half) => this.compare(half, accepted)));
    return {
      before: parts.flatMap(({ before }) => before),
      after: parts.flatMap(({ after }) => after),
    };
  }
}
