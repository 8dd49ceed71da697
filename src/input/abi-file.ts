import { FunctionFragment } from 'ethers';
import { groupDigits } from '../model/utils/text';
import { parseJson, propertyOf } from './json-file';
import { MIB, readTextFile } from './text-file';
import { refusal } from './typed-text';

const NEXT = 'Give an ABI as JSON, or a Hardhat or Foundry artifact.';

const MAX_ENTRIES = 20_000;
const MAX_ENTRY_LENGTH = 100_000;
const MAX_ABI_LENGTH = 4 * MIB;
/** A line of a human-readable ABI that is no function: `event Transfer(…)`. */
const OTHER_DECLARATION = /^\s*(event|error|constructor|fallback|receive|struct)\b/;

const isShort = (entry: unknown): boolean => JSON.stringify(entry).length <= MAX_ENTRY_LENGTH;

function isFunction(entry: unknown): boolean {
  if (typeof entry === 'string') return !OTHER_DECLARATION.test(entry);
  const type = propertyOf(entry, 'type');
  // Old compilers leave out the type of a function.
  if (type === undefined || type === null) return Boolean(propertyOf(entry, 'inputs'));
  return type === 'function';
}

/** The limits are far above any real ABI. Parsing an entry takes a hundred times its size. */
export function requireModestAbi(abi: unknown[], path: string): void {
  const isModest =
    abi.length <= MAX_ENTRIES && JSON.stringify(abi).length <= MAX_ABI_LENGTH && abi.every(isShort);
  if (isModest) return;
  throw refusal(path, 'the ABI is too large', {
    why: `The limits are ${groupDigits(MAX_ENTRIES)} entries, of ${groupDigits(MAX_ENTRY_LENGTH)} characters each, and 4 MiB in all.`,
    next: 'Check that this is the right file.',
  });
}

/** The function signatures of an ABI, or of an artifact or an explorer's reply that holds one. */
export function readSignatures(path: string): string[] {
  const json = parseJson(readTextFile(path, 'ABI file', 64 * MIB), path);
  const written = propertyOf(json, 'abi') ?? propertyOf(json, 'result') ?? json;
  const abi =
    typeof written === 'string' && written.startsWith('[') ? parseJson(written, path) : written;
  const entries = Array.isArray(abi) ? abi : [];
  requireModestAbi(entries, path);
  const signatures: string[] = [];
  for (const [at, entry] of entries.entries()) {
    try {
      if (isFunction(entry)) signatures.push(FunctionFragment.from(entry).format());
    } catch (cause) {
      throw refusal(`${path}, entry ${at + 1}`, 'the function is not valid', { next: NEXT, cause });
    }
  }
  if (signatures.length > 0) return signatures;
  throw refusal(path, 'the file has no functions', { next: NEXT });
}
