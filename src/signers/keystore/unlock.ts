import { createDecipheriv, pbkdf2, scrypt } from 'node:crypto';
import { getBytes, keccak256 } from 'ethers';
import { checksum } from '../../model/address';
import { InputError } from '../../model/errors';
import { keySigner } from '../key';
import type { Signer } from '../signer';
import { type Keystore, MAX_SCRYPT_BYTES } from './format';

export class WrongPasswordError extends InputError {
  override readonly name: string = 'WrongPasswordError';
}

/** Only the first 32 bytes are ever used, and they are the same whatever `dklen` says. */
async function derive({ kdf, salt }: Keystore, password: string): Promise<Buffer> {
  // OpenSSL keeps to a bound of RFC 7914 that geth does not, and that the format's own test vector
  // breaks.
  if (kdf.name === 'scrypt' && kdf.n >= 2 ** (16 * kdf.r)) {
    const { scrypt: slowScrypt } = await import('@noble/hashes/scrypt');
    return Buffer.from(
      slowScrypt(Buffer.from(password), salt, { N: kdf.n, r: kdf.r, p: kdf.p, dkLen: 32 }),
    );
  }
  return new Promise((resolve, reject) => {
    const done = (error: Error | null, key: Buffer): void => (error ? reject(error) : resolve(key));
    if (kdf.name === 'pbkdf2') {
      pbkdf2(password, salt, kdf.rounds, 32, 'sha256', done);
    } else {
      const cost = { N: kdf.n, r: kdf.r, p: kdf.p, maxmem: 2 * MAX_SCRYPT_BYTES };
      scrypt(password, salt, 32, cost, done);
    }
  });
}

/** The private key in hex, or undefined if the password is wrong. */
async function decrypt(keystore: Keystore, password: string): Promise<string | undefined> {
  const { ciphertext, iv, mac } = keystore;
  const derived = await derive(keystore, password);
  const expectedMac = keccak256(Buffer.concat([derived.subarray(16), ciphertext]));
  if (!mac.equals(getBytes(expectedMac))) return undefined;
  const cipher = createDecipheriv('aes-128-ctr', derived.subarray(0, 16), iv);
  return cipher.update(ciphertext).toString('hex').padStart(64, '0');
}

/** Takes the password, or several readings of it to try in turn. */
export async function keystoreSigner(
  keystore: Keystore,
  password: string | string[],
): Promise<Signer> {
  const { label, address } = keystore;
  // geth and Foundry take the bytes as typed; ethers normalises them first.
  const readings = [password].flat().flatMap((text) => [text, text.normalize('NFKC')]);
  for (const reading of new Set(readings)) {
    const key = await decrypt(keystore, reading);
    if (key === undefined) continue;
    const signer = keySigner(key, `the content of ${label}`);
    if (address === undefined || address === signer.address) return signer;
    // The MAC covers neither the address nor the IV.
    throw new InputError(`${label} does not hold the key of ${checksum(address)}, which it names`, {
      why: 'The password is right, so the file has been changed or damaged.',
      next: 'Use a backup of it.',
    });
  }
  throw new WrongPasswordError(`wrong password for ${label}`, {
    why: 'The file does not unlock with it. A damaged file gives the same result.',
    next: 'Check the password, and that this is the right keystore.',
  });
}
