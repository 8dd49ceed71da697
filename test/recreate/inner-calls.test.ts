import { concat, Interface, solidityPacked, toBeHex, ZeroAddress, zeroPadValue } from 'ethers';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { addressesNamedIn, innerCallsOf } from '../../src/recreate/inner-calls';
import { anyBytes, likelyAddress, SEEDED } from './arbitraries';

const carriers = new Interface([
  'function execTransaction(address,uint256,bytes,uint8,uint256,uint256,uint256,address,address,bytes)',
  'function multiSend(bytes)',
  'function handleOps((address,uint256,bytes,bytes,uint256,uint256,uint256,uint256,uint256,bytes,bytes)[],address)',
]);

const anyWord = fc.oneof(
  fc.nat(200).map((number) => toBeHex(number, 32)),
  likelyAddress.map((address) => zeroPadValue(address, 32)),
  anyBytes(32, 32),
);
const anyCalldata = fc
  .tuple(anyBytes(4, 4), fc.array(anyWord, { maxLength: 8 }))
  .map(([selector, words]) => concat([selector, ...words]));
const anyCall = fc.record({ to: likelyAddress, data: anyCalldata }, { noNullPrototype: true });

function inSafeTransaction(
  { to, data },
  { gas = 0, gasToken = ZeroAddress, receiver = ZeroAddress } = {},
) {
  const signature = `0x${'5a'.repeat(65)}`;
  const values = [to, 0, data, 0, gas, gas, gas, gasToken, receiver, signature];
  return carriers.encodeFunctionData('execTransaction', values);
}

function inMultiSend(calls) {
  const packed = calls.map(({ to, data }) =>
    solidityPacked(
      ['uint8', 'address', 'uint256', 'uint256', 'bytes'],
      [0, to, 0, data.length / 2 - 1, data],
    ),
  );
  return carriers.encodeFunctionData('multiSend', [concat(packed)]);
}

it("finds the call of a Safe's transaction, also where that names a gas token and a receiver", () => {
  const refund = fc.record(
    { gas: fc.nat(), gasToken: likelyAddress, receiver: likelyAddress },
    { requiredKeys: [] },
  );
  fc.assert(
    fc.property(anyCall, refund, (call, fields) => {
      expect(innerCallsOf(inSafeTransaction(call, fields))).toContainEqual(call);
    }),
    SEEDED,
  );
});

it("finds every call of a MultiSend, alone or in a Safe's transaction", () => {
  fc.assert(
    fc.property(
      fc.array(anyCall, { minLength: 1, maxLength: 4 }),
      likelyAddress,
      (calls, multiSend) => {
        const data = inMultiSend(calls);
        for (const calldata of [data, inSafeTransaction({ to: multiSend, data })])
          expect(innerCallsOf(calldata)).toEqual(expect.arrayContaining(calls));
      },
    ),
    { ...SEEDED, numRuns: 100 },
  );
});

it("finds the factory's call in each user operation's initCode", () => {
  fc.assert(
    fc.property(
      fc.array(anyCall, { minLength: 1, maxLength: 3 }),
      likelyAddress,
      (calls, account) => {
        const operations = calls.map(({ to, data }) => [
          account,
          0,
          concat([to, data]),
          '0x',
          9,
          9,
          9,
          1,
          1,
          '0x',
          '0x',
        ]);
        const calldata = carriers.encodeFunctionData('handleOps', [operations, account]);
        expect(innerCallsOf(calldata)).toEqual(expect.arrayContaining(calls));
      },
    ),
    { ...SEEDED, numRuns: 100 },
  );
});

it('makes of any junk only well-formed calls, each once and the shortest first', () => {
  const junk = fc.array(fc.oneof(anyWord, anyBytes(0, 40)), { maxLength: 20 }).map(concat);
  fc.assert(
    fc.property(junk, (calldata) => {
      const calls = innerCallsOf(calldata).map(({ to, data }) => `${to} ${data}`);
      const lengths = calls.map(({ length }) => length);
      expect(calls.filter((call) => !/^0x[0-9a-f]{40} 0x([0-9a-f]{2})+$/.test(call))).toEqual([]);
      expect(new Set(calls).size).toBe(calls.length);
      expect(lengths).toEqual(lengths.toSorted((a, b) => a - b));
    }),
    SEEDED,
  );
});

it('finds nothing in empty calldata, or behind a length that runs past the end', () => {
  const cutShort = concat([
    '0x12345678',
    zeroPadValue(`0x${'ab'.repeat(20)}`, 32),
    toBeHex(64, 32),
    '0xffffffff',
  ]);
  expect([innerCallsOf('0x'), innerCallsOf(cutShort)]).toEqual([[], []]);
});

it('lists an address that calldata has as an argument', () => {
  fc.assert(
    fc.property(likelyAddress, anyWord, (address, before) => {
      expect(addressesNamedIn(concat(['0x12345678', before, zeroPadValue(address, 32)]))).toContain(
        address,
      );
    }),
    SEEDED,
  );
});
