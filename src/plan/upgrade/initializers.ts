import type { ParamType } from 'ethers';
import { coder, selectorOf } from '../../chain/abi';
import type { Snapshot } from '../../chain/chain';
import { type ContractFunction, isReadOnly } from '../../chain/code/bytecode';
import { signatureFor } from '../../chain/code/function-names';
import { changeOf, type ProbeCall, tryEach, tryInOrder } from '../../chain/simulate/probe';
import { describeRevert } from '../../chain/simulate/revert';
import { paramType } from '../../exits/call-template';
import { RECIPIENT, STRANGER } from '../../exits/exit';
import type { Address, Hex } from '../../model/address';
import { isPresent, zip } from '../../model/utils/collections';

/** Values that pass the usual checks for zero and for emptiness. */
function plausible(type: ParamType, caller: Address): unknown {
  if (type.isArray()) {
    return Array(Math.max(0, type.arrayLength)).fill(plausible(type.arrayChildren, caller));
  }
  if (type.isTuple()) return type.components.map((component) => plausible(component, caller));
  if (type.type === 'address') return caller;
  if (type.type === 'string') return 'x';
  if (!type.type.startsWith('bytes')) return 1;
  const size = Number(type.type.slice('bytes'.length));
  return `0x${'01'.repeat(size)}`;
}

function callBy(
  from: Address,
  to: Address,
  { selector, types }: ContractFunction,
): ProbeCall | undefined {
  try {
    const params = paramType(`(${types})`).components ?? [];
    const values = params.map((param) => plausible(param, from));
    return { from, to, value: 0n, data: selector + coder.encode(params, values).slice(2) };
  } catch {
    return undefined;
  }
}

export interface InitializerTarget {
  target: Address;
  /** The calls that are made first, such as the upgrade. */
  setup: ProbeCall[];
  functions: ContractFunction[];
  names: Map<Hex, string>;
}

/**
 * The functions that a stranger can call once, and that then either refuse everyone as initialised
 * or have changed the owner.
 */
export async function openInitializers(
  at: Snapshot,
  { target, setup, functions, names }: InitializerTarget,
): Promise<string[]> {
  const watches = [{ to: target, data: selectorOf('owner()') }];
  const attempts = functions.flatMap((candidate) => {
    const call = isReadOnly(candidate) ? undefined : callBy(STRANGER, target, candidate);
    return call ? [{ candidate, call, watches }] : [];
  });
  const results = await tryEach(at, attempts, { setup });
  const passed = zip(attempts, results).filter(([, { ok }]) => ok);
  const verdicts = passed.map(async ([{ candidate, call }, first]) => {
    const ownerChange = changeOf(first, 0);
    if (ownerChange) return candidate;
    const calls = [...setup, call, callBy(RECIPIENT, target, candidate) as ProbeCall];
    const trials = calls.map((next) => ({ call: next, watches: [] }));
    const second = (await tryInOrder(at, STRANGER, trials)).at(-1);
    if (!second || second.ok) return undefined;
    const declaredName = names.get(candidate.selector) ?? '';
    return /init/i.test(describeRevert(second.reply) + declaredName) ? candidate : undefined;
  });
  const initializers = (await Promise.all(verdicts)).filter(isPresent);
  return initializers.map(
    ({ selector, types }) =>
      names.get(selector) ?? signatureFor({ selector, types }) ?? `${selector}(${types})`,
  );
}
