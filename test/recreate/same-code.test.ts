import { concat, id, toBeHex, zeroPadValue } from 'ethers';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { compareCode } from '../../src/recreate/same-code';
import { anyBytes, SEEDED } from './arbitraries';

const ALICE = `0x${'a1'.repeat(20)}`;
const BOB = `0x${'b0'.repeat(20)}`;
const push32 = (value) => concat(['0x7f', zeroPadValue(value, 32)]);
const codeOf = (...parts) => concat(['0x6080604052', ...parts, '0x5000']);

it.each([
  ["the chain's id", push32(toBeHex(1)), push32(toBeHex(8453)), 'same'],
  ["a domain's hash", push32(id('home')), push32(id('here')), 'same'],
  ['an immutable account', push32(ALICE), push32(BOB), 'other-addresses'],
  ['an account where the other has none', push32(ALICE), push32('0x00'), 'other-addresses'],
  ['an account in the source', concat(['0x73', ALICE]), concat(['0x73', BOB]), 'other'],
  ['an instruction', '0x01', '0x03', 'other'],
  ['a small constant', '0x6001', '0x6002', 'other'],
  ['length', '0x01', '0x0101', 'other'],
  ['what follows a pushed byte that looks like PUSH32', '0x607f01', '0x607f03', 'other'],
])('code that differs in %s', (_what, ours, theirs, likeness) => {
  expect(compareCode(codeOf(ours), codeOf(theirs))).toBe(likeness);
});

it('takes any bytes, even those that end inside a push, and judges both ways alike', () => {
  fc.assert(
    fc.property(anyBytes(0, 80), anyBytes(0, 33), anyBytes(0, 33), (start, one, other) => {
      const ours = concat([start, '0x7f', one]);
      const theirs = concat([start, '0x7f', other]);
      expect(compareCode(ours, ours)).toBe('same');
      expect(compareCode(ours, '0x')).toBe('other');
      expect(compareCode(ours, theirs)).toBe(compareCode(theirs, ours));
    }),
    SEEDED,
  );
});
