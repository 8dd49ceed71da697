import { expect, it } from 'vitest';
import { InputError } from '../../src/model/errors';
import { chooseSigner } from '../../src/signers/choice';

const ALL = { STUCK_FUNDS_PRIVATE_KEY: 'k', ETH_KEYSTORE: 'file', ETH_KEYSTORE_ACCOUNT: 'name' };

it.each([
  [{}, { STUCK_FUNDS_PRIVATE_KEY: 'k', ETH_KEYSTORE: '' }, { kind: 'key', key: 'k' }],
  [{ passwordFile: 'p' }, { ETH_KEYSTORE: 'file' }, { kind: 'keystore', name: 'file' }],
  [{}, { ETH_KEYSTORE_ACCOUNT: 'name' }, { kind: 'account', name: 'name' }],
  [{}, { ETH_PASSWORD: 'p' }, undefined],
  [{ account: 'other' }, ALL, { kind: 'account', name: 'other' }],
  [{ interactive: true }, ALL, { kind: 'interactive' }],
  [
    { speculos: '[::1]:9999' },
    ALL,
    { kind: 'ledger', path: "m/44'/60'/0'/0/0", speculos: { host: '::1', port: 9999 } },
  ],
])('%j with %j', (flags, env, choice) => {
  expect(chooseSigner(flags, env)).toEqual(choice);
});

it.each([
  [{}, "m/44'/60'/0'/0/0"],
  [{ mnemonicIndex: '3' }, "m/44'/60'/3'/0/0"],
  [{ ledgerLegacy: true }, "m/44'/60'/0'/0"],
  [{ ledgerLegacy: true, mnemonicIndex: '3' }, "m/44'/60'/0'/3"],
  [{ hdPath: "44'/60'/7'" }, "m/44'/60'/7'"],
  [{ hdPath: ' m/44’/60’/0’/0/5 ' }, "m/44'/60'/0'/0/5"],
  [{ mnemonicDerivationPath: 'm/44h/60H/0h/0/5' }, "m/44'/60'/0'/0/5"],
])('a Ledger with %j is at %s', (flags, path) => {
  expect(chooseSigner({ ledger: true, ...flags }, ALL).path).toBe(path);
});

it.each([
  [
    {},
    ALL,
    'STUCK_FUNDS_PRIVATE_KEY and ETH_KEYSTORE and ETH_KEYSTORE_ACCOUNT cannot be used together',
  ],
  [{ keystore: 'a', ledger: true }, {}, '--keystore and --ledger cannot'],
  [{ account: 'a', interactive: true }, {}, '--account and --interactive cannot'],
  [{ keystore: '' }, { STUCK_FUNDS_PRIVATE_KEY: 'k' }, 'empty'],
  [{ mnemonicIndex: '1' }, { STUCK_FUNDS_PRIVATE_KEY: 'k' }, 'no Ledger'],
  [{ passwordFile: 'p' }, { STUCK_FUNDS_PRIVATE_KEY: 'k' }, 'no keystore'],
  [
    { ledger: true, hdPath: "m/44'/60'/0'", mnemonicIndex: '0' },
    {},
    '--hd-path and --mnemonic-index cannot',
  ],
  [{ ledger: true, hdPath: 'm/44/60/0/0' }, {}, 'lost its apostrophes'],
  [{ ledger: true, hdPath: "m/44'/60'/x'/0/0" }, {}, 'not a derivation path'],
  [{ ledger: true, hdPath: "m/44'/60'/2147483648" }, {}, 'not a derivation path'],
  [{ ledger: true, hdPath: '' }, {}, 'not a derivation path'],
  [{ ledger: true, mnemonicIndex: '2147483648' }, {}, 'out of range'],
  [{ speculos: 'http://127.0.0.1:5000' }, {}, 'not host:port'],
  [{ speculos: '' }, {}, 'not host:port'],
])('refuses %j with %j', (flags, env, message) => {
  expect(() => chooseSigner(flags, env)).toThrow(InputError);
  expect(() => chooseSigner(flags, env)).toThrow(message);
});
