import { createCipheriv, pbkdf2Sync, randomBytes, scryptSync } from 'node:crypto';
import { computeAddress, getBytes, keccak256 } from 'ethers';

/** A cheap keystore. geth's has an address; Foundry's has none. */
export function encrypted(key, password, { kdf = 'scrypt', address = true } = {}) {
  const [salt, iv] = [randomBytes(32), randomBytes(16)];
  const derived =
    kdf === 'scrypt'
      ? scryptSync(password, salt, 32, { N: 16 })
      : pbkdf2Sync(password, salt, 16, 32, 'sha256');
  const ciphertext = createCipheriv('aes-128-ctr', derived.subarray(0, 16), iv).update(
    getBytes(key),
  );
  const params = kdf === 'scrypt' ? { n: 16, r: 8, p: 1 } : { c: 16, prf: 'hmac-sha256' };
  return {
    ...(address && { address: computeAddress(key).slice(2).toLowerCase() }),
    crypto: {
      cipher: 'aes-128-ctr',
      cipherparams: { iv: iv.toString('hex') },
      ciphertext: ciphertext.toString('hex'),
      kdf,
      kdfparams: { dklen: 32, ...params, salt: salt.toString('hex') },
      mac: keccak256(Buffer.concat([derived.subarray(16), ciphertext])).slice(2),
    },
    version: 3,
  };
}
