import { FunctionFragment } from 'ethers';
import { field, parseJson } from './json-file';
import { MIB, readTextFile } from './text-file';
import { refusal } from './typed-text';

const NEXT = 'Give an ABI as JSON, or a Hardhat or Foundry artifact.';

/** Old compilers leave out the type of a function. */
const isFunction = (item: unknown): boolean =>
  typeof item === 'string'
    ? !/^\s*(event|error|constructor|fallback|receive|struct)\b/.test(item)
    : (field(item, 'type') ?? (field(item, 'inputs') && 'function')) === 'function';

/** The function signatures of an ABI, or of an artifact or an explorer's reply that holds one. */
export function readSignatures(path: string): string[] {
  const json = parseJson(readTextFile(path, 'ABI file', 64 * MIB), path);
  const held = field(json, 'abi') ?? field(json, 'result') ?? json;
  const abi = typeof held === 'string' && held.startsWith('[') ? parseJson(held, path) : held;
  const signatures = (Array.isArray(abi) ? abi : []).flatMap((item, at) => {
    try {
      return isFunction(item) ? [FunctionFragment.from(item).format()] : [];
    } catch (cause) {
      throw refusal(`${path}, entry ${at + 1}`, 'the function is not valid', { next: NEXT, cause });
    }
  });
  if (signatures.length > 0) return signatures;
  throw refusal(path, 'the file has no functions', { next: NEXT });
}
