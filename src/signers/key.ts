import { createECDH } from 'node:crypto';
import { concat, keccak256, SigningKey } from 'ethers';
import { addressOfWord, type Hex } from '../model/address';
import { InputError } from '../model/errors';
import { keccak } from '../model/utils/hash';
import { keepSecret } from '../model/utils/text';
import type { Signer } from './signer';

const IN_QUOTES = /^(["'])(.*)\1$/;
const KEY_DIGITS = /^[0-9a-f]{64}$/i;
/** What EIP-712 puts before the two hashes that it signs. */
const TYPED_DATA_PREFIX = '0x1901';

/** `source` names where the key came from, in errors; the key itself is never shown. */
export function keySigner(text: string, source = 'the private key'): Signer {
  const digits = text.trim().replace(IN_QUOTES, '$2').replace(/^0x/i, '');
  keepSecret(digits);
  // OpenSSL derives the address at once, where ethers first builds its tables.
  const curve = createECDH('secp256k1');
  try {
    if (!KEY_DIGITS.test(digits)) throw new RangeError();
    curve.setPrivateKey(digits, 'hex');
  } catch {
    throw new InputError(`${source} is not a private key`, {
      why: 'A key is 64 hex digits, with or without 0x.',
      next: 'Check that all of it was copied, and give it again.',
    });
  }
  return {
    address: addressOfWord(keccak(curve.getPublicKey().subarray(1))),
    async sign(transaction): Promise<Hex> {
      const signed = transaction.clone();
      signed.signature = new SigningKey(`0x${digits}`).sign(transaction.unsignedHash);
      return signed.serialized;
    },
    async signTypedData(domainHash, messageHash): Promise<Hex> {
      const digest = keccak256(concat([TYPED_DATA_PREFIX, domainHash, messageHash]));
      return new SigningKey(`0x${digits}`).sign(digest).serialized;
    },
  };
}
