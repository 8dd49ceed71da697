import { OP, pushedBytes } from '../chain/code/instructions';
import { addressesIn, type Hex } from '../model/address';

/** The code with zeros for each 32-byte constant that `isIgnored`. */
function masked(code: Hex, isIgnored: (word: Hex) => boolean): string {
  const bytes = Buffer.from(code.slice(2), 'hex');
  for (let at = 0; at < bytes.length; at += 1 + pushedBytes(bytes[at] as number)) {
    const end = Math.min(at + 33, bytes.length);
    if (bytes[at] === OP.PUSH32 && isIgnored(`0x${bytes.toString('hex', at + 1, end)}`))
      bytes.fill(0, at + 1, end);
  }
  return bytes.toString('hex');
}

/**
 * A constructor may write the chain's id into the code, or a hash of it, and the contract is still
 * the `same`. With `other-addresses` it is the same source, bound to other accounts.
 */
export function compareCode(a: Hex, b: Hex): 'same' | 'other-addresses' | 'other' {
  const isNoAddress = (word: Hex): boolean => addressesIn(word).length === 0;
  if (masked(a, isNoAddress) === masked(b, isNoAddress)) return 'same';
  return masked(a, () => true) === masked(b, () => true) ? 'other-addresses' : 'other';
}
