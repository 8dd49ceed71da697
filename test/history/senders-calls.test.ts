import { describe, expect, it } from 'vitest';
import { encodeCall, selectorOf } from '../../src/chain/abi';
import {
  callsByCalldata,
  callsByTrace,
  plainInflowsOfOwnToken,
} from '../../src/history/senders-calls';

const [TOKEN, SAFE, OTHER, ENTRY_POINT, PAYEE] = ['a', 'b', 'c', 'd', 'e'].map(
  (digit) => `0x${digit.repeat(40)}`,
);
const holder = {
  address: TOKEN,
  functions: [
    { selector: selectorOf('balanceOf(address)'), mutability: 'view' },
    ...['transfer(address,uint256)', 'lock(uint256)', 'credit()'].map((name) => ({
      selector: selectorOf(name),
    })),
  ],
};
const pay = (to, amount) => encodeCall('transfer(address,uint256)', to, amount);
const lock = (amount) => encodeCall('lock(uint256)', amount);
const CREDIT = encodeCall('credit()');
const inflowOf = (amount) => ({
  standard: 'erc20',
  token: TOKEN,
  tokenId: null,
  party: SAFE,
  amount,
});
const callBy = (from, input) => ({
  from,
  to: TOKEN,
  input,
  value: 0n,
  callers: [ENTRY_POINT, from],
});

function plainAmounts(calls, amounts) {
  return plainInflowsOfOwnToken(amounts.map(inflowOf), calls).map(({ amount }) => amount);
}

describe.each([
  [
    'a trace',
    (inputs) =>
      callsByTrace(
        holder,
        inflowOf(0n),
        inputs.map((input) => callBy(SAFE, input)),
      ),
  ],
  [
    'calldata',
    (inputs) =>
      callsByCalldata(
        holder,
        inflowOf(0n),
        `0x12345678${inputs.map((it) => it.slice(2)).join('')}`,
      ),
  ],
])("by %s, the plain inflows of the holder's own token", (_, callsOf) => {
  it.each([
    ['in a payroll', [pay(PAYEE, 100n), pay(TOKEN, 250n)], [250n], [250n]],
    ['in two rows', [pay(TOKEN, 5n), pay(TOKEN, 5n)], [5n, 5n], [5n, 5n]],
    ['less a fee', [pay(PAYEE, 100n), pay(TOKEN, 250n)], [2n, 5n, 245n], [245n]],
    ['beside a lock', [pay(TOKEN, 100n), lock(250n)], [100n, 250n], [100n]],
    ['beside a lock of as much', [lock(9n), pay(TOKEN, 9n)], [9n, 9n], [9n]],
    ['where there is only a lock', [pay(PAYEE, 250n), lock(250n)], [250n], []],
    ['where a later call may count it', [pay(TOKEN, 100n), CREDIT], [100n], []],
    ['where a lock comes between', [lock(9n), pay(TOKEN, 9n), CREDIT], [9n, 9n], []],
    ['where a lock brought a little less', [pay(TOKEN, 100n), lock(99n)], [99n], []],
  ])('%s', (_name, inputs, amounts, plain) => {
    expect(plainAmounts(callsOf(inputs), amounts)).toEqual(plain);
  });
});

it("passes over another account's call in a bundle, but not the relayer's own", () => {
  const transfer = callBy(SAFE, pay(TOKEN, 7n));
  const byRelayer = { ...callBy(ENTRY_POINT, CREDIT), callers: [ENTRY_POINT] };
  const plainBeside = (call) =>
    plainAmounts(callsByTrace(holder, inflowOf(7n), [transfer, call]), [7n]);

  expect([plainBeside(callBy(OTHER, CREDIT)), plainBeside(byRelayer)]).toEqual([[7n], []]);
});

it('takes a transfer that the holder called for as no plain one', () => {
  const inCallback = { ...callBy(SAFE, pay(TOKEN, 7n)), callers: [OTHER, TOKEN, SAFE] };

  expect(callsByTrace(holder, inflowOf(7n), [inCallback]).transfers).toEqual([]);
});
