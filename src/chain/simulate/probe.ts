import { getCreateAddress } from 'ethers';
import { type Address, type Hex, toAddress, wordOf, ZERO } from '../../model/address';
import { StuckFundsError } from '../../model/errors';
import { chunk, groupBy, halves, remember, unique } from '../../model/utils/collections';
import { selectorOf } from '../abi';
import { shippedArtifact } from '../artifacts';
import { balanceRead, type Holder, isSingleNft } from '../assets';
import type { Snapshot } from '../chain';
import { array, bytes, tuple, wordReader } from '../fast-abi';
import type { StateOverrides } from '../read';
import { asRpcError } from '../rpc/rpc-error';
import type { BlockOverrides } from './state-overrides';

/** A balance, one word of a getter's reply (default: the first), or a hash of its whole reply. */
export type Watch = Holder | { to: Address; data: Hex; digest?: boolean; word?: number };

export interface ProbeCall {
  from: Address;
  /** Null creates a contract. */
  to: Address | null;
  data: Hex;
  value: bigint;
}

export interface Trial {
  call: ProbeCall;
  watches: Watch[];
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
  /** Simulates at this later time and height. See `supportsBlockOverrides`. */
  later?: BlockOverrides | undefined;
}

const WATCH = '(uint8,uint160,address,bytes)';
const CALL = '(address,address,uint256,bytes)';
const GROUPS = `(${WATCH}[],${CALL}[])[]`;
/** Reads the watches of a sequence, since a transparent proxy would not answer its own admin. */
const ONLOOKER = toAddress('0x5afe000000000000000000000000000000000b5e');
const UNREADABLE = 2n ** 256n - 1n;
const TRIALS_PER_CALL = 150;
/** Hex digits of calls and watches in one request, which has to stay under 1 MB. */
const DIGITS_PER_CALL = 600_000;
const DIGITS_PER_ITEM = 9 * 64;
const LOADS_AT_ONCE = 16;

export const GAS_PER_TRY = 1_500_000;

/** In a simulation the nth contract of a plan is created by a stand-in, so its address is known beforehand. */
export const standInCreator = (n: number): Address =>
  toAddress(`0x5afe${(0xc4ea7e00 + n).toString(16).padStart(36, '0')}`);
const standIns = new Map<number, Address>();
export const standInAddress = (n: number): Address =>
  remember(standIns, n, () => toAddress(getCreateAddress({ from: standInCreator(n), nonce: 0 })));

function packWatch(watch: Watch): ReturnType<typeof tuple> {
  if (!('asset' in watch))
    return tuple(wordOf(watch.digest ? 3 : 1), wordOf(watch.word ?? 0), wordOf(watch.to), bytes(watch.data));
  const read = balanceRead(watch);
  if (!('to' in read)) return tuple(wordOf(0), wordOf(watch.account), wordOf(0), bytes('0x'));
  const [kind, subject] = isSingleNft(watch.asset) ? [2, watch.account] : [1, 0];
  return tuple(wordOf(kind), wordOf(subject), wordOf(read.to), bytes(read.data));
}

const packCall = ({ from, to, value, data }: ProbeCall): ReturnType<typeof tuple> =>
  tuple(wordOf(from), wordOf(to ?? ZERO), wordOf(value), bytes(data));

const packGroup = (trials: Trial[]): ReturnType<typeof tuple> =>
  tuple(array((trials[0]?.watches ?? []).map(packWatch)), array(trials.map(({ call }) => packCall(call))));

function unpackOutcome(output: Hex, start: number): ProbeResult {
  const { number, word, bytesAt } = wordReader(output);
  const list = start + number(start + 96);
  const values = Array.from({ length: number(list) }, (_, at) => word(list + 32 + 32 * at)).map((value) =>
    value === UNREADABLE ? null : value,
  );
  return {
    ok: number(start) === 1,
    gasUsed: number(start + 32),
    reply: bytesAt(start + number(start + 64)),
    before: values.slice(0, values.length / 2),
    after: values.slice(values.length / 2),
  };
}

function runProbe(
  at: Snapshot,
  origin: Address,
  driver: Address,
  calls: ProbeCall[],
  data: Hex,
  { overrides: extra = {}, later }: ProbeOptions,
): Promise<Hex> {
  const code = shippedArtifact('Probe').deployedBytecode;
  const overrides: StateOverrides = { ...extra };
  for (const actor of unique([driver, ...calls.map((call) => call.from)])) {
    overrides[actor] = { ...extra[actor], code };
  }
  return at.rpc.call('eth_call', [{ from: origin, to: driver, data }, at.tag, overrides, ...(later ? [later] : [])]);
}

/** Whether the endpoint may take a simulation that it refused, if that is made smaller. */
export const isTooMuch = (error: unknown): boolean =>
  ['gas', 'size', 'revert', 'timeout', 'results'].includes(asRpcError(error).kind);

/** How many calls with this many watches each fit one request. */
export const trialsThatFit = (watches: number): number =>
  Math.max(1, Math.floor(DIGITS_PER_CALL / (DIGITS_PER_ITEM * (watches + 2))));

function loadsOf(trials: Trial[]): Trial[][] {
  const loads: Trial[][] = [[]];
  let digits = 0;
  for (const trial of trials) {
    const load = loads.at(-1) as Trial[];
    const [own, watches] = [DIGITS_PER_ITEM + trial.call.data.length, DIGITS_PER_ITEM * trial.watches.length];
    digits += own + (load.at(-1)?.watches === trial.watches ? 0 : watches);
    if (load.length === 0 || (load.length < TRIALS_PER_CALL && digits <= DIGITS_PER_CALL)) load.push(trial);
    else {
      loads.push([trial]);
      digits = own + watches;
    }
  }
  return loads;
}

/** Tries each call on its own. Neighbours that share one `watches` array share its first reading. */
export async function tryEach(at: Snapshot, trials: Trial[], options: ProbeOptions = {}): Promise<ProbeResult[]> {
  const observed = new Map<Trial, ProbeResult>();
  const loads = [...groupBy(trials, ({ call }) => call.from).values()].flatMap(loadsOf);
  for (const round of chunk(loads, LOADS_AT_ONCE))
    await Promise.all(round.map((load) => tryLoad(at, load, options, observed)));
  return trials.map((trial) => observed.get(trial) as ProbeResult);
}

async function tryLoad(
  at: Snapshot,
  load: Trial[],
  options: ProbeOptions,
  into: Map<Trial, ProbeResult>,
): Promise<void> {
  const { gasPerCall = GAS_PER_TRY, setup = [] } = options;
  const groups = [...groupBy(load, (trial) => trial.watches).values()];
  const trials = groups.flat();
  const args = tuple(
    array(setup.map(packCall)),
    array(groups.map(packGroup)),
    wordOf(trials.length),
    wordOf(gasPerCall),
  );
  const data = selectorOf(`probeEach(${CALL}[],${GROUPS},uint256,uint256)`) + args.hex;
  const { from } = (trials[0] as Trial).call;
  let done = 0;
  try {
    const output = await runProbe(at, from, from, setup, data, options);
    const { number } = wordReader(output);
    const items = number(32) + 32;
    for (const trial of trials.slice(0, number(0))) {
      const item = items + number(items + 32 * done);
      if (number(item) === 0) break; // The probe's own frame ran out of gas.
      into.set(trial, unpackOutcome(output, item + 64));
      done += 1;
    }
  } catch (caught) {
    if (trials.length === 1 || !isTooMuch(caught)) throw caught;
  }
  if (done === 0 && trials.length === 1) {
    throw new StuckFundsError('the simulation did not run', {
      why: `${at.rpc.label} gives eth_call too little gas, or ignored the state override.`,
      next: 'Use another endpoint.',
    });
  }
  const rest = trials.slice(done);
  if (rest.length > 0) await Promise.all(halves(rest).map((half) => tryLoad(at, half, options, into)));
}

/** Makes the calls in order, each on the state that the last left. `origin` is the transaction's sender. */
export async function tryInOrder(
  at: Snapshot,
  origin: Address,
  trials: Trial[],
  { gasPerCall = 16_000_000, overrides }: ProbeOptions = {},
): Promise<ProbeResult[]> {
  const args = tuple(array(trials.map((trial) => packGroup([trial]))), wordOf(gasPerCall));
  const data = selectorOf(`probeInOrder(${GROUPS},uint256)`) + args.hex;
  const calls = trials.map(({ call }) => call);
  const output = await runProbe(at, origin, ONLOOKER, calls, data, { overrides });
  const { number } = wordReader(output);
  return trials.map((_, index) => unpackOutcome(output, 64 + number(64 + 32 * index)));
}

/** How much watch `index` rose; negative if it fell, null if it could not be read. */
export function changeOf({ before, after }: ProbeResult, index: number): bigint | null {
  const from = before[index] ?? null;
  const to = after[index] ?? null;
  return from === null || to === null ? null : to - from;
}
