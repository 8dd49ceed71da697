// A contract that got its owner from a second transaction at home, such as `initialize`, has none
// when it has just been made here. Whoever sends that call first would own it.
import { callsOf } from '../books/simulations/arguments';
import type { Snapshot } from '../chain/chain';
import { isReadOnly } from '../chain/code/bytecode';
import { interfaceOf } from '../chain/code/contract-interface';
import { type ProbeCall, type ProbeOptions, tryEach } from '../chain/simulate/probe';
import { STRANGER } from '../exits/exit';
import { type Address, type Hex, wordOf } from '../model/address';
import { zip } from '../model/utils/collections';
import type { Chains } from './action';
import { type AdminReading, areSameAdmins } from './admins';

const CALLS_PER_FUNCTION = 2;

/** Calls by a stranger of each function that writes, with the stranger for every address. */
async function strangersCalls(home: Snapshot, to: Address): Promise<ProbeCall[]> {
  const { functions } = await interfaceOf(home, to);
  const guesses = { addresses: [wordOf(STRANGER)], numbers: [wordOf(1), wordOf(0)] };
  const calldata: Hex[] = [];
  for (const contractFunction of functions) {
    if (isReadOnly(contractFunction)) continue;
    const guessed = callsOf(contractFunction, guesses).slice(0, CALLS_PER_FUNCTION);
    if (guessed.length > 0) calldata.push(...guessed);
    else calldata.push(withEmptyLists(contractFunction.selector, contractFunction.types));
  }
  return calldata.map((data) => ({ from: STRANGER, to, data, value: 0n }));
}

/**
 * Calldata in which every string, bytes and array is empty. Their offsets all point at one word
 * after the arguments, which gives a length of zero.
 */
function withEmptyLists(selector: Hex, types: string): Hex {
  const argumentTypes = types.split(',');
  const wordFor = (type: string): string => {
    const isDynamic = /^(string|bytes)$|\[\]$/.test(type);
    if (isDynamic) return wordOf(32 * argumentTypes.length);
    return wordOf(type.includes('address') ? STRANGER : 1);
  };
  return selector + argumentTypes.map(wordFor).join('') + wordOf(0);
}

/**
 * Of calls that work here, the first that looks like an initializer: it fails when it is repeated,
 * and it fails at home.
 */
async function findInitializer(
  { here, home }: Chains,
  calls: ProbeCall[],
  afterwards: ProbeOptions,
): Promise<ProbeCall | undefined> {
  const once = calls.map((call) => ({ call, watches: [] }));
  const twice = once.map((trial) => ({ ...trial, first: [trial.call] }));
  const [repeated, atHome] = await Promise.all([
    tryEach(here, twice, afterwards),
    tryEach(home, once),
  ]);
  return calls.find((_, place) => !repeated[place]?.ok && !atHome[place]?.ok);
}

/**
 * The selector of a function by which a stranger could claim the contract here: one that changes
 * its admins, or an initializer.
 */
export async function claimingFunction(
  chains: Chains,
  address: Address,
  { watches, read }: AdminReading,
  afterwards: ProbeOptions,
): Promise<Hex | undefined> {
  const calls = await strangersCalls(chains.home, address);
  const trials = calls.map((call) => ({ call, watches }));
  const results = await tryEach(chains.here, trials, afterwards);
  const working: ProbeCall[] = [];
  for (const [call, { ok, before, after }] of zip(calls, results)) {
    if (!ok) continue;
    if (!areSameAdmins(read(before), read(after))) return call.data.slice(0, 10);
    working.push(call);
  }
  const initializer = await findInitializer(chains, working, afterwards);
  return initializer?.data.slice(0, 10);
}
