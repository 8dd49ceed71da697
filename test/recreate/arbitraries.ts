import { dataSlice, hexlify, id } from 'ethers';
import fc from 'fast-check';

export const SEEDED = { seed: 26, numRuns: 300 };

export const anyBytes = (minLength, maxLength) =>
  fc.uint8Array({ minLength, maxLength, size: 'max' }).map(hexlify);

export const anyAddress = anyBytes(20, 20);

/**
 * As a hash gives them. Some begin with up to four zero bytes, as those that are mined for their
 * look do.
 */
export const likelyAddress = fc
  .tuple(fc.nat(), fc.constantFrom(0, 0, 0, 1, 4))
  .map(([seed, zeros]) => `0x${'00'.repeat(zeros)}${dataSlice(id(`${seed}`), 12 + zeros).slice(2)}`)
  // A word with five or more is read as a number.
  .filter((address) => !address.startsWith('0x0000000000'));
