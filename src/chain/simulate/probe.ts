import { type Address, type Hex, toAddress } from '../../model/address';
import { createAddress } from '../../model/create-address';
import { StuckFundsError } from '../../model/errors';
import { chunk, groupBy, halves, remember, unique, zip } from '../../model/utils/collections';
import type { Holder } from '../assets';
import { quantity, type Snapshot } from '../chain';
import { shippedArtifact } from '../contracts/artifacts';
import type { StateOverrides } from '../read';
import { asRpcError } from '../rpc/rpc-error';
import { callAfterWaiting, WaitNotSimulated } from './after-waiting';
import { packLoad, packSequence, unpackLoad, unpackSequence } from './probe-abi';
import type { BlockOverrides } from './state-overrides';

/**
 * A balance; a word of a getter's reply (default: the first), or a hash of it all; or a hash of
 * code, 0 for none.
 */
export type Watch = Holder | GetterWatch | { codeAt: Address };

export interface GetterWatch {
  to: Address;
  data: Hex;
  digest?: boolean;
  word?: number;
  /** A later item of a list, which is read only if the watch before it could be. */
  isNextWord?: boolean;
}

export interface ProbeCall {
  from: Address;
  /** Null creates a contract. */
  to: Address | null;
  data: Hex;
  value: bigint;
  /**
   * In a `setup`: the most gas that the call may burn. A creation burns all of it when a probe has
   * taken its address.
   */
  mostGas?: number | undefined;
}

export interface Trial {
  call: ProbeCall;
  watches: Watch[];
  /**
   * For `tryEach`: calls that are made before this one alone. The first reading of the watches is
   * from before them.
   */
  first?: ProbeCall[] | undefined;
}

export interface ProbeResult {
  ok: boolean;
  gasUsed: number;
  /** The start of the return or revert data. */
  reply: Hex;
  /** Each watch, or null where it could not be read. Empty when the call failed. */
  before: (bigint | null)[];
  after: (bigint | null)[];
}

export interface ProbeOptions {
  gasPerCall?: number;
  /** Calls that are made first, and stay in effect. */
  setup?: ProbeCall[];
  overrides?: StateOverrides;
  /**
   * For `tryEach`: the transaction's sender, whose nonce the simulation uses one of. Default: the
   * caller.
   */
  origin?: Address | undefined;
  /**
   * By default `tx.gasprice` is zero, and a contract that pays for gas, as a Safe can, then pays
   * nothing.
   */
  hasGasPrice?: boolean;
  /**
   * A call back to a caller fails, as it would to a key. Otherwise the probe in its place accepts
   * any.
   */
  refusesCallbacks?: boolean;
  /** Simulates at this later time and height. See `supportsBlockOverrides`. */
  later?: BlockOverrides | undefined;
  /** Calls that are made this many seconds before all the rest. */
  earlier?: { calls: ProbeCall[]; wait: number } | undefined;
}

/** Reads the watches of a sequence, since a transparent proxy would not answer its own admin. */
const ONLOOKER = toAddress('0x5afe000000000000000000000000000000000b5e');
const TRIALS_PER_CALL = 150;
/** Hex digits of calls and watches in one request, which has to stay under 1 MB. */
const DIGITS_PER_CALL = 600_000;
const DIGITS_PER_ITEM = 9 * 64;
const LOADS_AT_ONCE = 16;
const GWEI = 10n ** 9n;
const AMPLE_BALANCE = 2n ** 120n;

export const GAS_PER_TRY = 1_500_000;

/**
 * In a simulation the nth contract of a plan is created by a stand-in, so its address is known
 * beforehand.
 */
export const standInCreator = (n: number): Address =>
  toAddress(`0x5afe${(0xc4ea7e00 + n).toString(16).padStart(36, '0')}`);
const standIns = new Map<number, Address>();
export const standInAddress = (n: number): Address =>
  remember(standIns, n, () => createAddress(standInCreator(n), 0));

function withProbes(
  actors: Address[],
  { overrides: extra = {}, refusesCallbacks }: ProbeOptions = {},
): StateOverrides {
  const code = shippedArtifact(refusesCallbacks ? 'KeyProbe' : 'Probe').deployedBytecode;
  return {
    ...extra,
    ...Object.fromEntries(unique(actors).map((actor) => [actor, { ...extra[actor], code }])),
  };
}

/** Sends `data` to a probe at `driver`. The sender of each of `calls` gets a probe too. */
async function runProbe(
  at: Snapshot,
  origin: Address,
  driver: Address,
  calls: ProbeCall[],
  data: Hex,
  options: ProbeOptions,
): Promise<Hex> {
  const { later, earlier, hasGasPrice } = options;
  const gasPrice = 2n * BigInt(at.header.baseFeePerGas ?? 0) + GWEI;
  const call = {
    from: origin,
    to: driver,
    data,
    ...(hasGasPrice && { gasPrice: quantity(gasPrice) }),
  };
  const overrides = withProbes([driver, ...calls.map(({ from }) => from)], options);
  if (hasGasPrice) overrides[origin] = { ...overrides[origin], balance: quantity(AMPLE_BALANCE) };
  if (!earlier) {
    const params: unknown[] = [call, at.tag, overrides];
    if (later) params.push(later);
    return at.rpc.call('eth_call', params);
  }
  const outputs = await callAfterWaiting(
    at,
    earlier.calls,
    [earlier.wait],
    { ...call, value: 0n },
    overrides,
  );
  const output = outputs?.[0] ?? '0x';
  if (output === '0x') throw new WaitNotSimulated();
  return output;
}

/** Whether the endpoint may take a simulation that it refused, if that is made smaller. */
export const isTooMuch = (error: unknown): boolean =>
  ['gas', 'size', 'revert', 'timeout', 'results'].includes(asRpcError(error).kind);

/**
 * For a `catch` on a simulation that the caller can make smaller. Any other fault is still an
 * error.
 */
export function nullIfTooMuch(error: unknown): null {
  if (asRpcError(error).isOutage || !isTooMuch(error)) throw error;
  return null;
}

/** How many calls with this many watches each fit one request. */
export const trialsThatFit = (watches: number): number =>
  Math.max(1, Math.floor(DIGITS_PER_CALL / (DIGITS_PER_ITEM * (watches + 2))));

const digitsOf = ({ data }: ProbeCall): number => DIGITS_PER_ITEM + data.length;

/** Splits trials into loads, each of which fits one `eth_call`. */
function loadsOf(trials: Trial[]): Trial[][] {
  const loads: Trial[][] = [[]];
  let digits = 0;
  for (const trial of trials) {
    const load = loads.at(-1) as Trial[];
    const callDigits = digitsOf(trial.call);
    const sharedDigits = (trial.first ?? []).reduce(
      (total, call) => total + digitsOf(call),
      DIGITS_PER_ITEM * trial.watches.length,
    );
    const last = load.at(-1);
    const isSameGroup = last?.watches === trial.watches && last.first === trial.first;
    digits += isSameGroup ? callDigits : callDigits + sharedDigits;
    const hasRoom = load.length < TRIALS_PER_CALL && digits <= DIGITS_PER_CALL;
    if (hasRoom || load.length === 0) {
      load.push(trial);
    } else {
      loads.push([trial]);
      digits = callDigits + sharedDigits;
    }
  }
  return loads;
}

/**
 * Tries each call on its own. Neighbours that share one `watches` array share its first reading.
 */
export async function tryEach(
  at: Snapshot,
  trials: Trial[],
  options: ProbeOptions = {},
): Promise<ProbeResult[]> {
  const observed = new Map<Trial, ProbeResult>();
  const loads = [...groupBy(trials, ({ call }) => call.from).values()].flatMap(loadsOf);
  for (const round of chunk(loads, LOADS_AT_ONCE)) {
    await Promise.all(round.map((load) => tryLoad(at, load, options, observed)));
  }
  return trials.map((trial) => observed.get(trial) as ProbeResult);
}

/**
 * Tries a few calls of one account, with the same watches, at each of several times after the
 * `earlier` calls.
 */
export async function tryAfterWaits(
  at: Snapshot,
  earlier: ProbeCall[],
  waits: number[],
  load: Trial[],
): Promise<ProbeResult[][]> {
  const { data } = packLoad(load, [], GAS_PER_TRY);
  const { from } = (load[0] as Trial).call;
  const outputs = await callAfterWaiting(
    at,
    earlier,
    waits,
    { from, to: from, data, value: 0n },
    withProbes([from]),
  );
  return (outputs ?? []).map((output) => (output === '0x' ? [] : unpackLoad(output)));
}

async function tryLoad(
  at: Snapshot,
  load: Trial[],
  options: ProbeOptions,
  into: Map<Trial, ProbeResult>,
): Promise<void> {
  const { setup = [], gasPerCall = GAS_PER_TRY } = options;
  const { trials, data } = packLoad(load, setup, gasPerCall);
  const { from } = (trials[0] as Trial).call;
  let done = 0;
  try {
    const priorCalls = [...setup, ...trials.flatMap(({ first = [] }) => first)];
    const output = await runProbe(at, options.origin ?? from, from, priorCalls, data, options);
    const results = unpackLoad(output);
    for (const [result, trial] of zip(results, trials)) into.set(trial, result);
    done = results.length;
  } catch (caught) {
    if (trials.length === 1 || !isTooMuch(caught)) throw caught;
  }
  if (done === 0 && trials.length === 1) {
    throw new StuckFundsError('the simulation did not run', {
      why: `${at.rpc.label} gives eth_call too little gas, or ignored the state override.`,
      next: 'Use another endpoint.',
    });
  }
  const untried = trials.slice(done);
  if (untried.length > 0) {
    await Promise.all(halves(untried).map((half) => tryLoad(at, half, options, into)));
  }
}

/**
 * Makes the calls in order, each on the state that the last left. `origin` is the transaction's
 * sender.
 */
export async function tryInOrder(
  at: Snapshot,
  origin: Address,
  trials: Trial[],
  {
    gasPerCall = 16_000_000,
    overrides,
    earlier,
    refusesCallbacks = false,
    hasGasPrice = false,
  }: ProbeOptions = {},
): Promise<ProbeResult[]> {
  const data = packSequence(trials, gasPerCall);
  const calls = trials.map(({ call }) => call);
  const output = await runProbe(at, origin, ONLOOKER, calls, data, {
    overrides,
    earlier,
    refusesCallbacks,
    hasGasPrice,
  });
  return unpackSequence(output, trials);
}

/** How much watch `index` rose; negative if it fell, null if it could not be read. */
export function changeOf(
  { before, after }: Pick<ProbeResult, 'before' | 'after'>,
  index: number,
): bigint | null {
  const from = before[index] ?? null;
  const to = after[index] ?? null;
  return from === null || to === null ? null : to - from;
}
