import { OP, pushedBytes } from '../chain/code/instructions';
import { addressesIn, type Hex } from '../model/address';

/** The code with zeros for each 32-byte constant that `isIgnored`. */
function masked(code: Hex, isIgnored: (word: Hex) => boolean): string {
  const bytes = Buffer.from(code.slice(2), 'hex');
  for (let at = 0; at < bytes.length; at += 1 + pushedBytes(bytes[at] as number)) {
    const end = Math.min(at + 33, bytes.length);
    if (bytes[at] === OP.PUSH32 && isIgnored(`0x${bytes.toString('hex', at + 1, end)}`)) {
      bytes.fill(0, at + 1, end);
    }
  }
  return bytes.toString('hex');
}

/**
 * A constructor writes immutables into the code, as 32-byte constants. Two codes are the `same` if
 * they differ only in constants that are no addresses, such as the chain's id or a hash of it.
 * With `other-addresses` they come from the same source, but are bound to other accounts.
 */
export function compareCode(a: Hex, b: Hex): 'same' | 'other-addresses' | 'other' {
  const isNoAddress = (word: Hex): boolean => addressesIn(word).length === 0;
  if (masked(a, isNoAddress) === masked(b, isNoAddress)) return 'same';
  const isAnyWord = (): boolean => true;
  if (masked(a, isAnyWord) === masked(b, isAnyWord)) return 'other-addresses';
  return 'other';
}
