// Bytecode has only selectors. A name is for display: whoever wrote the contract chose it, so
// nothing may depend on it.
import { readFileSync } from 'node:fs';
import type { Hex } from '../../model/address';
import { remember } from '../../model/utils/collections';
import { keccak } from '../../model/utils/hash';
import { packagePath } from '../../model/utils/package';
import { knownSignature } from '../abi';
import type { ContractFunction } from './bytecode';

/** scripts/function-list.mjs gathers it from published ABIs. */
export interface FunctionList {
  signatures: Record<Hex, string>;
  /** A name may fit with other arguments than it was published with. */
  names: string[];
}

type Unnamed = Pick<ContractFunction, 'selector' | 'types'>;

/**
 * Leaves out what bytecode does not show: where a struct begins, and which of two like types a
 * value has.
 */
function shapeOf(types: string): string {
  return types
    .replaceAll(/[()]/g, '')
    .replaceAll('address[]', 'uint256[]')
    .replaceAll('uint160', 'address')
    .replaceAll('string', 'bytes')
    .replaceAll(/\b(bytes32|int256)\b/g, 'uint256');
}

/**
 * Four bytes collide, so a signature counts only if its arguments are those that the code reads.
 */
function fits(signature: string, types: string): boolean {
  return shapeOf(signature.slice(signature.indexOf('('))) === shapeOf(types);
}

export function signatureAmong(
  list: FunctionList,
  { selector, types }: Unnamed,
): string | undefined {
  const listed = list.signatures[selector];
  if (listed && fits(listed, types)) return listed;
  const parameters = `(${types.replaceAll('uint160', 'address')})`;
  const name = list.names.find((candidate) =>
    keccak(candidate + parameters).startsWith(selector.slice(2)),
  );
  return name && name + parameters;
}

let shippedList: FunctionList | undefined;
const signatures = new Map<string, string | null>();

/** Undefined if no known name has this selector with these arguments. */
export function signatureFor(unnamed: Unnamed): string | undefined {
  const { selector, types } = unnamed;
  const fromSource = knownSignature(selector);
  if (fromSource && fits(fromSource, types)) return fromSource;
  const listed = remember(signatures, selector + types, () => {
    shippedList ??= JSON.parse(
      readFileSync(packagePath('dist/function-list.json'), 'utf8'),
    ) as FunctionList;
    return signatureAmong(shippedList, unnamed) ?? null;
  });
  return listed ?? undefined;
}

/**
 * The signature of one of a contract's functions, if it has such a function and its name is known.
 */
export function signatureIn(functions: ContractFunction[], selector: Hex): string | undefined {
  const unnamed = functions.find((candidate) => candidate.selector === selector);
  return unnamed && signatureFor(unnamed);
}
