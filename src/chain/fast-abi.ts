// ABI encoding for the probe's few shapes. A scan packs thousands of tries, where ethers' coder,
// which checksums every address, costs more than the simulation does.
import { type Hex, wordOf } from '../model/address';
import { StuckFundsError } from '../model/errors';

/** An encoded dynamic value. A static value is its bare 64-digit word. */
export interface Packed {
  hex: string;
}

export function bytes(data: Hex): Packed {
  const digits = data.slice(2);
  return {
    hex: wordOf(digits.length / 2) + digits.padEnd(Math.ceil(digits.length / 64) * 64, '0'),
  };
}

function sequence(parts: (string | Packed)[]): string {
  let head = '';
  let tail = '';
  for (const part of parts) {
    if (typeof part === 'string') {
      head += part;
    } else {
      head += wordOf(parts.length * 32 + tail.length / 2);
      tail += part.hex;
    }
  }
  return head + tail;
}

/** A tuple with at least one dynamic member, or a function's arguments. */
export const tuple = (...parts: (string | Packed)[]): Packed => ({ hex: sequence(parts) });

export const array = (items: (string | Packed)[]): Packed => ({
  hex: wordOf(items.length) + sequence(items),
});

export interface WordReader {
  word(offset: number): bigint;
  number(offset: number): number;
  bytesAt(offset: number): Hex;
}

/** Reads ABI-encoded data by byte offset. */
export function wordReader(data: Hex): WordReader {
  const slice = (offset: number, length: number): string => {
    const digits =
      typeof data === 'string' ? data.slice(2 + 2 * offset, 2 + 2 * (offset + length)) : '';
    if (digits.length === 2 * length) return digits;
    throw new StuckFundsError('the endpoint gave a malformed answer to a simulation', {
      next: 'Use another endpoint.',
    });
  };
  const number = (offset: number): number => Number.parseInt(slice(offset, 32), 16);
  return {
    number,
    word: (offset) => BigInt(`0x${slice(offset, 32)}`),
    bytesAt: (offset) => `0x${slice(offset + 32, number(offset))}`,
  };
}
