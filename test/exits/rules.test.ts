import { Interface } from 'ethers';
import { expect, it } from 'vitest';
import { roleMissingIn } from '../../src/exits/enabling/grants';
import { onlyAdds } from '../../src/exits/enabling/settings';
import { unitFrom } from '../../src/exits/search/units';
import { askingFor } from '../../src/plan/payouts/exits/pay-directly';
import { splitOrder } from '../../src/plan/payouts/orders';

const ADMIN = `0x${'a1'.repeat(20)}`;
const ROLE = `0x${'7e'.repeat(32)}`;

it("reads the missing role from either of OpenZeppelin's errors", () => {
  const errors = new Interface(['error AccessControlUnauthorizedAccount(address,bytes32)']);
  const text = `AccessControl: account ${ADMIN} is missing role ${ROLE}`;
  expect(
    roleMissingIn(errors.encodeErrorResult('AccessControlUnauthorizedAccount', [ADMIN, ROLE])),
  ).toBe(ROLE);
  expect(roleMissingIn(errors.encodeErrorResult('Error', [text]))).toBe(ROLE);
  expect(roleMissingIn(errors.encodeErrorResult('Error', ['not the owner']))).toBeUndefined();
});

it.each([
  ['an empty place that the admin fills', 0n, BigInt(ADMIN), true],
  ['a count that grows', 3n, 4n, true],
  ['a flag that is set', 0n, 1n, false],
  ['an account that is replaced', BigInt(`0x${'b2'.repeat(20)}`), BigInt(ADMIN), false],
  ['a getter that fails afterwards', 5n, null, false],
])('may leave for good %s: %s to %s is %s', (_, before, after, mayStay) => {
  const change = { kind: 'getter', watch: {}, before, after };
  expect(onlyAdds(change, { grantee: ADMIN, subject: { asset: { token: null } } })).toBe(mayStay);
});

it.each([
  [1n, 2n, 1000n, undefined],
  [100n, 200n, 1000n, 100n],
  [100n, 0n, 150n, 100n],
  [100n, 100n, 1000n, undefined],
  [37n, 74n, 3700n, undefined],
])('takes %i and %i leaving of %i for a unit of %s', (forOne, forTwo, balance, unit) => {
  expect(unitFrom(forOne, forTwo, balance)).toBe(unit);
});

it.each([
  ['a flat fee', (asked) => asked + 500n],
  ['a share', (asked) => asked + asked / 50n],
  ['both', (asked) => asked + asked / 50n + 500n],
])('asks for as much as leaves just the amount, with %s on top', (_, leaving) => {
  const measure = (asked) => ({ asked, left: leaving(asked) });
  for (const amount of [10_000n, 123_457n, 10n ** 20n + 7n]) {
    const left = leaving(askingFor(amount, measure(amount), measure(amount / 2n)));
    expect([left <= amount, amount - left <= 2n]).toEqual([true, true]);
  }
});

it('splits an order between its lots, and loses nothing', () => {
  const lots = [30n, 20n].map((amount, transaction) => ({ transaction, amount }));
  expect(splitOrder({ amount: 50n, lots }, 35n)).toEqual([
    { amount: 35n, lots: [lots[0], { transaction: 1, amount: 5n }] },
    { amount: 15n, lots: [{ transaction: 1, amount: 15n }] },
  ]);
});
