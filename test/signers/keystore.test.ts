import { createCipheriv } from 'node:crypto';
import { scrypt } from '@noble/hashes/scrypt';
import { computeAddress, encryptKeystoreJsonSync, keccak256 } from 'ethers';
import { describe, expect, it } from 'vitest';
import {
  readFoundryKeystore,
  readKeystore,
  readPasswordFile,
} from '../../src/signers/keystore/files';
import { parseKeystore } from '../../src/signers/keystore/format';
import { keystoreSigner, WrongPasswordError } from '../../src/signers/keystore/unlock';
import { keyOf } from '../support/chain';
import { scratch, scratchFile } from '../support/cli';
import { encrypted } from './keystores';

const KEY = keyOf(1);
const ADDRESS = computeAddress(KEY).toLowerCase();
const unlocked = async (json, password) =>
  (await keystoreSigner(parseKeystore(JSON.stringify(json)), password)).address;

describe('unlocking', () => {
  it.each(['scrypt', 'pbkdf2'])('opens %s with its password and no other', async (kdf) => {
    const json = encrypted(KEY, 'right', { kdf });
    expect(await unlocked(json, 'right')).toBe(ADDRESS);
    await expect(unlocked(json, 'wrong')).rejects.toThrow(WrongPasswordError);
  });

  it('opens scrypt with r = 1 and a large n, as geth does', async () => {
    const json = encryptKeystoreJsonSync({ address: ADDRESS, privateKey: KEY }, 'right', {
      scrypt: { N: 16, r: 1, p: 1 },
    });
    const { Crypto: crypto } = JSON.parse(json);
    const salt = Buffer.from(crypto.kdfparams.salt, 'hex');
    const derived = Buffer.from(scrypt('right', salt, { N: 65_536, r: 1, p: 1, dkLen: 32 }));
    const cipher = createCipheriv(
      'aes-128-ctr',
      derived.subarray(0, 16),
      Buffer.from(crypto.cipherparams.iv, 'hex'),
    );
    const ciphertext = cipher.update(Buffer.from(KEY.slice(2), 'hex'));
    const mac = keccak256(Buffer.concat([derived.subarray(16), ciphertext]));
    const kdfparams = { ...crypto.kdfparams, n: 65_536 };
    const file = {
      version: 3,
      crypto: { ...crypto, kdfparams, ciphertext: ciphertext.toString('hex'), mac },
    };
    expect(await unlocked(file, 'right')).toBe(ADDRESS);
  });

  it('opens what cast wallet import wrote', async () => {
    const keystore = readFoundryKeystore('cast.json', 'test/signers/fixtures');
    expect(keystore.address).toBeUndefined();
    expect((await keystoreSigner(keystore, 'grüß dich')).address).toBe(ADDRESS);
  });

  it("opens what ethers wrote: at geth's standard cost, and with a password that it normalised", async () => {
    const keystore = readKeystore('test/signers/fixtures/standard-cost.json');
    expect(keystore.kdf).toEqual({ name: 'scrypt', n: 262_144, r: 8, p: 1 });
    expect((await keystoreSigner(keystore, 'testpassword')).address).toBe(ADDRESS);
    const text = encryptKeystoreJsonSync({ address: ADDRESS, privateKey: KEY }, 'ﬁve²', {
      scrypt: { N: 16 },
    });
    expect(await unlocked(JSON.parse(text), 'ﬁve²')).toBe(ADDRESS);
  });

  it('restores the leading zero of a short key', async () => {
    const json = encrypted(`0x${KEY.slice(4)}`, '', { address: false });
    expect(await unlocked(json, '')).toBe(computeAddress(`0x00${KEY.slice(4)}`).toLowerCase());
  });

  it('notices a changed IV, which the MAC does not cover', async () => {
    const json = encrypted(KEY, 'right');
    json.crypto.cipherparams.iv = '00'.repeat(16);
    await expect(unlocked(json, 'right')).rejects.toThrow('does not hold the key of');
  });
});

describe('refusals that need no password', () => {
  it.each([
    ['scrypt', { n: 2 ** 30 }, 'too much work'],
    ['scrypt', { n: 2 ** 18, p: 100 }, 'too much work'],
    ['scrypt', { n: 2, r: 2 ** 20 }, 'too much work'],
    ['scrypt', { n: 1e300 }, 'too much work'],
    ['pbkdf2', { c: 2 ** 31 }, 'too much work'],
    ['scrypt', { n: 1000 }, 'damaged'],
    ['scrypt', { r: -1 }, 'damaged'],
    ['scrypt', { dklen: 16 }, 'damaged'],
    ['scrypt', { salt: 'xyz' }, 'damaged'],
    ['pbkdf2', { prf: 'hmac-md5' }, 'cannot be read'],
  ])('%s with %j', (kdf, params, message) => {
    const json = encrypted(KEY, 'right', { kdf });
    Object.assign(json.crypto.kdfparams, params);
    expect(() => parseKeystore(JSON.stringify(json))).toThrow(message);
  });

  it.each([
    'null',
    '[]',
    '{"version":4,"crypto":{}}',
    '{"version":3,"crypto":{"cipher":"aes-128-cbc"}}',
  ])('%s', (text) => {
    expect(() => parseKeystore(text)).toThrow('of a kind that cannot be read');
  });

  it('suggests the account that was meant', () => {
    const dir = scratch();
    scratchFile('deployer', '{}', dir);
    expect(() => readFoundryKeystore('deploer', dir)).toThrow(
      expect.objectContaining({ next: 'Did you mean "deployer"?' }),
    );
  });
});

describe('files as people save them', () => {
  const utf16 = (text) => Buffer.from(`\uFEFF${text}\r\n`, 'utf16le');
  it.each([
    ['a byte-order mark', (text) => `\uFEFF${text}`],
    ['CRLF', (text) => `${text.replaceAll('\n', '\r\n')}\r\n`],
    ['UTF-16 LE', utf16],
    ['UTF-16 BE', (text) => utf16(text).swap16()],
    ['trailing blanks', (text) => `${text} \t\n\n`],
  ])('%s', async (_, save) => {
    const keystore = readKeystore(
      scratchFile('key', save(JSON.stringify(encrypted(KEY, ' pâss word'), null, 2))),
    );
    const password = readPasswordFile(scratchFile('password', save(' pâss word')));
    expect((await keystoreSigner(keystore, password)).address).toBe(ADDRESS);
  });

  it('reads a password file as geth does too: the first line, whole', async () => {
    const password = readPasswordFile(scratchFile('password', 'first \nsecond\n'));
    expect(await unlocked(encrypted(KEY, 'first '), password)).toBe(ADDRESS);
  });
});
