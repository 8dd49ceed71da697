import { expect, it } from 'vitest';
import { showsRight } from '../../src/authority/rights';

const [KEY, STRANGER] = ['a', 'b'].map((digit) => `0x${digit.repeat(40)}`);
const setter = { types: 'uint256', mutability: 'nonpayable' };
const claim = { types: '', mutability: 'nonpayable' };
const refused = (caller, reply) => ({ caller, ok: false, reply, before: [], after: [] });
const done = (caller, after = 5n) => ({
  caller,
  ok: true,
  reply: '0x',
  before: [5n],
  after: [after],
});
const naming = (caller) => refused(caller, `0x118cdaa7${caller.slice(2).padStart(64, '0')}`);
const spelling = (caller) =>
  refused(caller, `0x08c379a0${Buffer.from(`account ${caller}`).toString('hex')}`);

it.each([
  ['a call that only it can make', claim, done(KEY), naming(STRANGER), true, false],
  ['a setting that only it can change', setter, done(KEY), naming(STRANGER), true, true],
  ['funds that only it can move', setter, done(KEY, 0n), naming(STRANGER), true, false],
  ['a call that anyone can make', setter, done(KEY), done(STRANGER), false, false],
  ['a refusal at a later check', setter, refused(KEY, '0x'), naming(STRANGER), true, false],
  ['a claim that is not due yet', claim, refused(KEY, '0x'), naming(STRANGER), false, false],
  ['a refusal that names the caller', setter, naming(KEY), naming(STRANGER), false, false],
  ['a refusal that spells the caller out', setter, spelling(KEY), spelling(STRANGER), false, false],
])(
  'judges %s, for an outsider and for a depositor',
  (_, called, attempt, strangers, ...expected) => {
    expect(
      [false, true].map((isDepositor) => showsRight(called, attempt, strangers, isDepositor)),
    ).toEqual(expected);
  },
);
