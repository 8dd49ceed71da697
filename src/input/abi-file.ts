import { FunctionFragment } from 'ethers';
import { groupDigits } from '../model/utils/text';
import { field, parseJson } from './json-file';
import { MIB, readTextFile } from './text-file';
import { refusal } from './typed-text';

const NEXT = 'Give an ABI as JSON, or a Hardhat or Foundry artifact.';

const MAX_ENTRIES = 20_000;
const MAX_ENTRY_LENGTH = 100_000;
const MAX_ABI_LENGTH = 4 * MIB;

const isShort = (entry: unknown): boolean => JSON.stringify(entry).length <= MAX_ENTRY_LENGTH;

/** Old compilers leave out the type of a function. */
const isFunction = (item: unknown): boolean =>
  typeof item === 'string'
    ? !/^\s*(event|error|constructor|fallback|receive|struct)\b/.test(item)
    : (field(item, 'type') ?? (field(item, 'inputs') && 'function')) === 'function';

/** Many times what any contract has. Parsing an entry takes a hundred times its size. */
export function requireModestAbi(abi: unknown[], path: string): void {
  if (
    abi.length <= MAX_ENTRIES &&
    JSON.stringify(abi).length <= MAX_ABI_LENGTH &&
    abi.every(isShort)
  )
    return;
  throw refusal(path, 'the ABI is too large', {
    why: `The limits are ${groupDigits(MAX_ENTRIES)} entries, of ${groupDigits(MAX_ENTRY_LENGTH)} characters each, and 4 MiB in all.`,
    next: 'Check that this is the right file.',
  });
}

/** The function signatures of an ABI, or of an artifact or an explorer's reply that holds one. */
export function readSignatures(path: string): string[] {
  const json = parseJson(readTextFile(path, 'ABI file', 64 * MIB), path);
  const held = field(json, 'abi') ?? field(json, 'result') ?? json;
  const abi = typeof held === 'string' && held.startsWith('[') ? parseJson(held, path) : held;
  const entries = Array.isArray(abi) ? abi : [];
  requireModestAbi(entries, path);
  const signatures = entries.flatMap((item, at) => {
    try {
      return isFunction(item) ? [FunctionFragment.from(item).format()] : [];
    } catch (cause) {
      throw refusal(`${path}, entry ${at + 1}`, 'the function is not valid', { next: NEXT, cause });
    }
  });
  if (signatures.length > 0) return signatures;
  throw refusal(path, 'the file has no functions', { next: NEXT });
}
