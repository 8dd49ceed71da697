import { describe, expect, it } from 'vitest';
import { mayPrecedeCode, originBeforeCode } from '../../src/history/before-code';

const address = (digit) => `0x${digit.repeat(40)}`;
const word = (hex) => hex.replace('0x', '').padStart(64, '0');
const HOLDER = address('1');
const ALICE = address('2');
const TOKEN = address('3');
const ROUTER = address('4');
const coin = {
  standard: 'native',
  token: null,
  tokenId: null,
  incoming: true,
  party: ALICE,
  amount: 5n,
};
const token = { ...coin, standard: 'erc20', token: TOKEN };

it('asks about no inflow that is plain, is logged, or came after a log', () => {
  const transfers = [
    { ...coin, block: 1, origin: 'direct' },
    { ...coin, block: 2, origin: 'deposit' },
    { ...token, block: 3, origin: 'doubtful' },
    { ...token, block: 4, origin: 'deposit', ownLogs: 'other' },
    { ...coin, block: 5, origin: 'deposit' },
  ];
  expect(mayPrecedeCode(transfers).map(({ block }) => block)).toEqual([2, 3]);
});

describe('before there was code', () => {
  const routed = { from: ALICE, to: ROUTER, input: '0x12345678', value: '0x0' };
  const transfer = {
    from: ALICE,
    to: TOKEN,
    input: `0xa9059cbb${word(HOLDER)}${word('5')}`,
    value: '0x0',
  };

  it.each([
    ['coin with a call', coin, { ...routed, to: HOLDER }, false, 'direct'],
    ["a contract's traced payment", { ...coin, party: ROUTER }, routed, true, 'direct'],
    [
      'a payment that only an index tells of',
      { ...coin, party: ROUTER },
      routed,
      false,
      'doubtful',
    ],
    ['a transfer that the calldata asks for', token, transfer, false, 'direct'],
    ['a token that a router brought', token, routed, false, 'indirect'],
  ])('%s is no deposit', (_what, inflow, tx, isTraced, origin) => {
    expect(originBeforeCode(inflow, tx, HOLDER, isTraced)).toBe(origin);
  });
});
