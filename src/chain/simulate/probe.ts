import { type Address, type Hex, toAddress, wordOf, ZERO } from '../../model/address';
import { createAddress } from '../../model/create-address';
import { StuckFundsError } from '../../model/errors';
import { chunk, groupBy, halves, remember, unique, zip } from '../../model/utils/collections';
import { selectorOf } from '../abi';
import { balanceRead, type Holder, isSingleNft } from '../assets';
import { quantity, type Snapshot } from '../chain';
import { shippedArtifact } from '../contracts/artifacts';
import { array, bytes, tuple, wordReader } from '../fast-abi';
import type { StateOverrides } from '../read';
import { asRpcError } from '../rpc/rpc-error';
import { callAfterWaiting, WaitNotSimulated } from './after-waiting';
import type { BlockOverrides } from './state-overrides';

/**
 * A balance; a word of a getter's reply (default: the first), or a hash of it all; or a hash of
 * code, 0 for none.
 */
export type Watch = Holder | GetterWatch | { codeAt: Address };

interface GetterWatch {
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

const KINDS = { native: 0, word: 1, owner: 2, digest: 3, code: 4, nextWord: 5 };
const WATCH = '(uint8,uint160,address,bytes)';
const CALL = '(address,address,uint256,uint256,bytes)';
const GROUPS = `(${WATCH}[],${CALL}[],${CALL}[])[]`;
/** Reads the watches of a sequence, since a transparent proxy would not answer its own admin. */
const ONLOOKER = toAddress('0x5afe000000000000000000000000000000000b5e');
const UNREADABLE = 2n ** 256n - 1n;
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

function getterKind({ digest, isNextWord }: GetterWatch): number {
  if (digest) return KINDS.digest;
  return isNextWord ? KINDS.nextWord : KINDS.word;
}

function packWatch(watch: Watch): ReturnType<typeof tuple> {
  if ('codeAt' in watch)
    return tuple(wordOf(KINDS.code), wordOf(watch.codeAt), wordOf(0), bytes('0x'));
  if (!('asset' in watch)) {
    return tuple(
      wordOf(getterKind(watch)),
      wordOf(watch.word ?? 0),
      wordOf(watch.to),
      bytes(watch.data),
    );
  }
  const read = balanceRead(watch);
  if (!('to' in read))
    return tuple(wordOf(KINDS.native), wordOf(watch.account), wordOf(0), bytes('0x'));
  if (isSingleNft(watch.asset))
    return tuple(wordOf(KINDS.owner), wordOf(watch.account), wordOf(read.to), bytes(read.data));
  return tuple(wordOf(KINDS.word), wordOf(0), wordOf(read.to), bytes(read.data));
}

const packCall = ({ from, to, value, mostGas = 0, data }: ProbeCall): ReturnType<typeof tuple> =>
  tuple(wordOf(from), wordOf(to ?? ZERO), wordOf(value), wordOf(mostGas), bytes(data));

function packGroup(trials: Trial[]): ReturnType<typeof tuple> {
  const { watches, first = [] } = trials[0] as Trial;
  const calls = trials.map(({ call }) => packCall(call));
  return tuple(array(watches.map(packWatch)), array(first.map(packCall)), array(calls));
}

function unpackOutcome(output: Hex, start: number): ProbeResult {
  const { number, word, bytesAt } = wordReader(output);
  const list = start + number(start + 96);
  const words = Array.from({ length: number(list) }, (_, at) => word(list + 32 + 32 * at));
  const values = words.map((value) => (value === UNREADABLE ? null : value));
  return {
    ok: number(start) === 1,
    gasUsed: number(start + 32),
    reply: bytesAt(start + number(start + 64)),
    before: values.slice(0, values.length / 2),
    after: values.slice(values.length / 2),
  };
}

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
  if (!earlier)
    return at.rpc.call('eth_call', [call, at.tag, overrides, ...(later ? [later] : [])]);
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
    if (load.length === 0 || (load.length < TRIALS_PER_CALL && digits <= DIGITS_PER_CALL))
      load.push(trial);
    else {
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
  for (const round of chunk(loads, LOADS_AT_ONCE))
    await Promise.all(round.map((load) => tryLoad(at, load, options, observed)));
  return trials.map((trial) => observed.get(trial) as ProbeResult);
}

/** The probe takes a load's trials grouped by their watches, and answers in that order. */
function packLoad(
  load: Trial[],
  { gasPerCall = GAS_PER_TRY, setup = [] }: ProbeOptions,
): { trials: Trial[]; data: Hex } {
  const byWatches = [...groupBy(load, ({ watches }) => watches).values()];
  const groups = byWatches.flatMap((trials) => [...groupBy(trials, ({ first }) => first).values()]);
  const args = tuple(
    array(setup.map(packCall)),
    array(groups.map(packGroup)),
    wordOf(load.length),
    wordOf(gasPerCall),
  );
  return {
    trials: groups.flat(),
    data: selectorOf(`probeEach(${CALL}[],${GROUPS},uint256,uint256)`) + args.hex,
  };
}

/** The results of as many trials as the probe had gas for. */
function unpackLoad(output: Hex): ProbeResult[] {
  const { number } = wordReader(output);
  const items = number(32) + 32;
  const results: ProbeResult[] = [];
  for (let done = 0; done < number(0); done += 1) {
    const item = items + number(items + 32 * done);
    if (number(item) === 0) break; // The probe's own frame ran out of gas.
    results.push(unpackOutcome(output, item + 64));
  }
  return results;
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
  const { data } = packLoad(load, {});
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
  const { trials, data } = packLoad(load, options);
  const { from } = (trials[0] as Trial).call;
  let done = 0;
  try {
    const earlier = [...(options.setup ?? []), ...trials.flatMap(({ first = [] }) => first)];
    const results = unpackLoad(
      await runProbe(at, options.origin ?? from, from, earlier, data, options),
    );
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
  if (untried.length > 0)
    await Promise.all(halves(untried).map((half) => tryLoad(at, half, options, into)));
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
  const args = tuple(array(trials.map((trial) => packGroup([trial]))), wordOf(gasPerCall));
  const data = selectorOf(`probeInOrder(${GROUPS},uint256)`) + args.hex;
  const calls = trials.map(({ call }) => call);
  const output = await runProbe(at, origin, ONLOOKER, calls, data, {
    overrides,
    earlier,
    refusesCallbacks,
    hasGasPrice,
  });
  const { number } = wordReader(output);
  return trials.map((_, index) => unpackOutcome(output, 64 + number(64 + 32 * index)));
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
