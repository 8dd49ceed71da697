// ethers has this too, but loading it takes longer than a quick scan does.
import { keccak_256 } from '@noble/hashes/sha3';

/** The Keccak-256 of text in UTF-8, or of bytes, in hex without 0x. */
export const keccak = (input: string | Uint8Array): string =>
  Buffer.from(keccak_256(Buffer.from(input))).toString('hex');
