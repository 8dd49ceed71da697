import { id, Transaction, toQuantity, Wallet } from 'ethers';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { replayableBytes } from '../../src/recreate/replays';
import { anyAddress, anyBytes, SEEDED } from './arbitraries';

const { signingKey } = new Wallet(id('a deployer'));
const CREATION = {
  type: 0,
  chainId: 0,
  nonce: 3,
  gasLimit: 90_000,
  gasPrice: 10n ** 11n,
  data: '0x6000',
};

function signed(fields) {
  const transaction = Transaction.from({ ...CREATION, ...fields });
  transaction.signature ??= signingKey.sign(transaction.unsignedHash);
  return transaction;
}

/** As a node gives it: every number without its leading zeros. */
function fromNode({ hash, to, data, nonce, value, gasLimit, gasPrice, signature, type }) {
  const v = type === 0 ? (signature.networkV ?? signature.v) : signature.yParity;
  const numbers = {
    nonce,
    value,
    gas: gasLimit,
    gasPrice: gasPrice ?? 0,
    v,
    r: signature.r,
    s: signature.s,
  };
  const quantities = Object.entries(numbers).map(([name, number]) => [name, toQuantity(number)]);
  return { hash, to, input: data, ...Object.fromEntries(quantities) };
}

it('gives back the very bytes of a transaction that names no chain', () => {
  fc.assert(
    fc.property(
      fc.record({ to: fc.option(anyAddress), data: anyBytes(0, 80), nonce: fc.nat() }),
      (fields) => {
        const transaction = signed(fields);
        expect(replayableBytes(fromNode(transaction))).toBe(transaction.serialized);
      },
    ),
    { ...SEEDED, numRuns: 40 },
  );
});

it('restores the leading zeros of a signature', () => {
  const transaction = signed({
    signature: { r: `0x00${'22'.repeat(31)}`, s: `0x000${'3'.repeat(61)}`, v: 27 },
  });
  expect(replayableBytes(fromNode(transaction))).toBe(transaction.serialized);
});

it.each([
  ['names its chain', fromNode(signed({ chainId: 1 }))],
  [
    'is of a later type',
    fromNode(signed({ type: 2, chainId: 1, gasPrice: null, maxFeePerGas: 9 })),
  ],
  ['moves coin', fromNode(signed({ value: 1 }))],
  ['does not have the hash of its fields', { ...fromNode(signed()), input: '0x6001' }],
  ['comes without its signature', { ...fromNode(signed()), r: undefined }],
  ['has an s in the upper half', { ...fromNode(signed()), s: `0x${'ee'.repeat(32)}` }],
])('has none for one that %s', (_why, transaction) => {
  expect(replayableBytes(transaction)).toBeUndefined();
});
