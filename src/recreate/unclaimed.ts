// A contract that was set up by a second transaction stands open here, to whoever sends that first.
import { callsOf } from '../books/simulations/arguments';
import type { Snapshot } from '../chain/chain';
import { isReadOnly } from '../chain/code/bytecode';
import { interfaceOf } from '../chain/code/contract-interface';
import { type ProbeCall, type ProbeOptions, tryEach } from '../chain/simulate/probe';
import { STRANGER } from '../exits/exit';
import { type Address, type Hex, wordOf } from '../model/address';
import { zip } from '../model/utils/collections';
import { type AdminReading, areSameAdmins } from './admins';

const CALLS_PER_FUNCTION = 2;

async function strangersCalls(home: Snapshot, to: Address): Promise<ProbeCall[]> {
  const { functions } = await interfaceOf(home, to);
  const guesses = { addresses: [wordOf(STRANGER)], numbers: [wordOf(1), wordOf(0)] };
  return functions
    .filter((contractFunction) => !isReadOnly(contractFunction))
    .flatMap((contractFunction) => {
      const calls = callsOf(contractFunction, guesses).slice(0, CALLS_PER_FUNCTION);
      return calls.length > 0
        ? calls
        : [withEmptyLists(contractFunction.selector, contractFunction.types)];
    })
    .map((data) => ({ from: STRANGER, to, data, value: 0n }));
}

/** Every string, bytes and list points at one empty one, after the arguments. */
function withEmptyLists(selector: Hex, types: string): Hex {
  const argumentTypes = types.split(',');
  const wordFor = (type: string): string => {
    if (/^(string|bytes)$|\[\]$/.test(type)) return wordOf(32 * argumentTypes.length);
    return wordOf(type.includes('address') ? STRANGER : 1);
  };
  return selector + argumentTypes.map(wordFor).join('') + wordOf(0);
}

/**
 * The selector of a function by which a stranger would claim it here: one that changes its admins,
 * or that works only once and no longer does at home.
 */
export async function claimingFunction(
  here: Snapshot,
  home: Snapshot,
  address: Address,
  { watches, read }: AdminReading,
  afterwards: ProbeOptions,
): Promise<Hex | undefined> {
  const calls = await strangersCalls(home, address);
  const results = await tryEach(
    here,
    calls.map((call) => ({ call, watches })),
    afterwards,
  );
  const working = zip(calls, results).filter(([, { ok }]) => ok);
  const [taking] =
    working.find(([, { before, after }]) => !areSameAdmins(read(before), read(after))) ?? [];
  if (taking) return taking.data.slice(0, 10);

  const open = working.map(([call]) => ({ call, watches: [] }));
  const [repeated, atHome] = await Promise.all([
    tryEach(
      here,
      open.map((trial) => ({ ...trial, first: [trial.call] })),
      afterwards,
    ),
    tryEach(home, open),
  ]);
  return open
    .find((_, place) => !repeated[place]?.ok && !atHome[place]?.ok)
    ?.call.data.slice(0, 10);
}
