import { knownSignature } from '../chain/abi';
import type { Snapshot } from '../chain/chain';
import { interfaceOf } from '../chain/code/contract-interface';
import { signatureIn } from '../chain/code/function-names';
import type { FinalCall } from './unwrap';

async function withSignature(at: Snapshot, call: FinalCall): Promise<FinalCall> {
  const selector = call.data.slice(0, 10);
  if (selector.length < 10 || knownSignature(selector)) return call;
  const { functions } = await interfaceOf(at, call.to);
  return { ...call, signature: signatureIn(functions, selector) };
}

/**
 * Adds the signatures that the tool does not know by itself, where a listed one fits the target's
 * code.
 */
export const withSignatures = (at: Snapshot, calls: FinalCall[]): Promise<FinalCall[]> =>
  Promise.all(calls.map((call) => withSignature(at, call)));
