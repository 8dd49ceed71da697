// The calldata and the replies of contracts/lens/Probe.sol.
import { type Address, type Hex, wordOf, ZERO } from '../../model/address';
import { groupBy } from '../../model/utils/collections';
import { selectorOf } from '../abi';
import { balanceRead, isSingleNft } from '../assets';
import { array, bytes, type Packed, tuple, wordReader } from '../fast-abi';
import type { GetterWatch, ProbeCall, ProbeResult, Trial, Watch } from './probe';

const KINDS = { native: 0, word: 1, owner: 2, digest: 3, code: 4, nextWord: 5 };
const WATCH = '(uint8,uint160,address,bytes)';
const CALL = '(address,address,uint256,uint256,bytes)';
const GROUPS = `(${WATCH}[],${CALL}[],${CALL}[])[]`;
/** What the probe gives for a watch that it could not read. */
const UNREADABLE = 2n ** 256n - 1n;

function getterKind({ digest, isNextWord }: GetterWatch): number {
  if (digest) return KINDS.digest;
  return isNextWord ? KINDS.nextWord : KINDS.word;
}

function packWatch(watch: Watch): Packed {
  const pack = (kind: number, argument: Address | number, target: Address, data: Hex): Packed =>
    tuple(wordOf(kind), wordOf(argument), wordOf(target), bytes(data));
  if ('codeAt' in watch) return pack(KINDS.code, watch.codeAt, ZERO, '0x');
  if (!('asset' in watch)) return pack(getterKind(watch), watch.word ?? 0, watch.to, watch.data);
  const read = balanceRead(watch);
  if (!('to' in read)) return pack(KINDS.native, watch.account, ZERO, '0x');
  if (isSingleNft(watch.asset)) return pack(KINDS.owner, watch.account, read.to, read.data);
  return pack(KINDS.word, 0, read.to, read.data);
}

const packCall = ({ from, to, value, mostGas = 0, data }: ProbeCall): Packed =>
  tuple(wordOf(from), wordOf(to ?? ZERO), wordOf(value), wordOf(mostGas), bytes(data));

/** The trials of a group share their watches and their `first` calls. */
function packGroup(trials: Trial[]): Packed {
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

/** The probe takes a load's trials grouped by their watches, and answers in that order. */
export function packLoad(
  load: Trial[],
  setup: ProbeCall[],
  gasPerCall: number,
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
export function unpackLoad(output: Hex): ProbeResult[] {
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

export function packSequence(trials: Trial[], gasPerCall: number): Hex {
  const groups = trials.map((trial) => packGroup([trial]));
  const args = tuple(array(groups), wordOf(gasPerCall));
  return selectorOf(`probeInOrder(${GROUPS},uint256)`) + args.hex;
}

export function unpackSequence(output: Hex, trials: Trial[]): ProbeResult[] {
  const { number } = wordReader(output);
  return trials.map((_, index) => unpackOutcome(output, 64 + number(64 + 32 * index)));
}
