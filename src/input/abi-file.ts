import { FunctionFragment } from 'ethers';
import { InputError } from '../model/errors';
import { field, parseJson } from './json-file';
import { MIB, readTextFile } from './text-file';

/** The function signatures of an ABI, or of an artifact that holds one. */
export function readSignatures(path: string): string[] {
  const json = parseJson(readTextFile(path, 'ABI file', 64 * MIB), path);
  const abi = Array.isArray(json) ? json : field(json, 'abi');
  const signatures = (Array.isArray(abi) ? abi : []).flatMap((item) => {
    try {
      return typeof item === 'string' || field(item, 'type') === 'function'
        ? [FunctionFragment.from(item).format()]
        : [];
    } catch {
      return []; // Events and errors in a human-readable ABI.
    }
  });
  if (signatures.length > 0) return signatures;
  throw new InputError(`${path} has no functions`, { next: 'Give an ABI as JSON, or a Hardhat or Foundry artifact.' });
}
