// The Web3 Secret Storage format, version 3, as geth, Foundry and ethers write it.
import { parseJson, propertyOf } from '../../input/json-file';
import { type Address, toAddress } from '../../model/address';
import { InputError } from '../../model/errors';

export type Kdf =
  { name: 'scrypt'; n: number; r: number; p: number } | { name: 'pbkdf2'; rounds: number };

export interface Keystore {
  /** How errors name it. */
  label: string;
  /** What the file claims, unproven until it is unlocked. Foundry leaves it out. */
  address: Address | undefined;
  kdf: Kdf;
  salt: Buffer;
  iv: Buffer;
  ciphertext: Buffer;
  mac: Buffer;
}

export const MAX_SCRYPT_BYTES = 2 ** 30;
/** Eight times geth's standard setting. */
const MAX_SCRYPT_WORK = 2 ** 24;
const MAX_SCRYPT_LANES = 1024;
const MAX_PBKDF2_ROUNDS = 10_000_000;
/** `12ab` or `0x12ab`. */
const HEX_BYTES = /^(?:0x)?((?:[0-9a-f]{2})+)$/i;

const damaged = (label: string, what: string): InputError =>
  new InputError(`${label} is damaged`, {
    why: `Its ${what} is missing or malformed.`,
    next: 'Use a backup of it.',
  });

const unsupported = (label: string, why: string): InputError =>
  new InputError(`${label} is of a kind that cannot be read`, {
    why,
    next: 'Give a file made by geth account new or cast wallet import.',
  });

const tooCostly = (label: string, why: string): InputError =>
  new InputError(`${label} asks for too much work to unlock`, {
    why,
    next: 'Check where the file came from. If it is sound, encrypt the key again with usual settings.',
  });

function bytesOf(
  parent: unknown,
  name: string,
  label: string,
  least: number,
  most = least,
): Buffer {
  const value = propertyOf(parent, name);
  const digits = typeof value === 'string' ? HEX_BYTES.exec(value)?.[1] : undefined;
  if (!digits || digits.length < least * 2 || digits.length > most * 2) throw damaged(label, name);
  return Buffer.from(digits, 'hex');
}

function countOf(params: unknown, name: string, label: string, least = 1): number {
  const value = propertyOf(params, name);
  if (typeof value === 'number' && Number.isInteger(value) && value >= least) return value;
  throw damaged(label, `kdfparams.${name}`);
}

function scryptOf(params: unknown, label: string): Kdf {
  const n = countOf(params, 'n', label, 2);
  const r = countOf(params, 'r', label);
  const p = countOf(params, 'p', label);
  const memoryBytes = 128 * n * r;
  if (memoryBytes > MAX_SCRYPT_BYTES || n * r * p > MAX_SCRYPT_WORK || r * p > MAX_SCRYPT_LANES) {
    throw tooCostly(
      label,
      `It sets scrypt to n=${n}, r=${r}, p=${p}; geth uses n=262144, r=8, p=1.`,
    );
  }
  const isPowerOfTwo = (n & (n - 1)) === 0;
  if (!isPowerOfTwo) throw damaged(label, 'kdfparams.n');
  return { name: 'scrypt', n, r, p };
}

function pbkdf2Of(params: unknown, label: string): Kdf {
  if (propertyOf(params, 'prf') !== 'hmac-sha256') {
    throw unsupported(label, 'Its pbkdf2 does not use hmac-sha256.');
  }
  const rounds = countOf(params, 'c', label);
  if (rounds > MAX_PBKDF2_ROUNDS) {
    throw tooCostly(label, `It sets pbkdf2 to ${rounds} rounds; 262144 is usual.`);
  }
  return { name: 'pbkdf2', rounds };
}

function claimedAddress(json: unknown, label: string): Address | undefined {
  if (!propertyOf(json, 'address')) return undefined;
  return toAddress(`0x${bytesOf(json, 'address', label, 20).toString('hex')}`);
}

/**
 * Checks all that can be checked without the password, so that no one types it for a file that is
 * of no use.
 */
export function parseKeystore(text: string, label = 'the keystore'): Keystore {
  const json = parseJson(text, label);
  const crypto = propertyOf(json, 'crypto');
  if (!crypto || Number(propertyOf(json, 'version')) !== 3) {
    throw unsupported(label, 'It is not a version 3 keystore.');
  }
  if (propertyOf(crypto, 'cipher') !== 'aes-128-ctr') {
    throw unsupported(label, 'Its cipher is not aes-128-ctr.');
  }
  const kind = propertyOf(crypto, 'kdf');
  const params = propertyOf(crypto, 'kdfparams');
  if (kind !== 'scrypt' && kind !== 'pbkdf2') {
    throw unsupported(label, 'Its kdf is neither scrypt nor pbkdf2.');
  }
  // `dklen` is only checked, since no more than 32 bytes are ever derived.
  countOf(params, 'dklen', label, 32);
  return {
    label,
    address: claimedAddress(json, label),
    kdf: kind === 'scrypt' ? scryptOf(params, label) : pbkdf2Of(params, label),
    salt: bytesOf(params, 'salt', label, 1, 1024),
    iv: bytesOf(propertyOf(crypto, 'cipherparams'), 'iv', label, 16),
    // Early geth dropped a key's leading zero bytes.
    ciphertext: bytesOf(crypto, 'ciphertext', label, 28, 32),
    mac: bytesOf(crypto, 'mac', label, 32),
  };
}
