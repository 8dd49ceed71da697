import { expect, it } from 'vitest';
import { oldAdminsWarning } from '../../src/recreate/judge-admins';

const [address, ALICE, BOB, CAROL] = ['9', '1', '2', '3'].map((digit) => `0x${digit.repeat(40)}`);
const admins = (accounts, threshold = 1) => ({ accounts, threshold, modules: [], checks: [] });
const obstacle = (words) =>
  expect.objectContaining({ verdict: 'none-found', message: expect.stringContaining(words) });

it("has no warning where they are today's admins, in whatever order", () => {
  const facts = {
    address,
    here: admins([ALICE, BOB], 2),
    first: admins([CAROL]),
    today: admins([BOB, ALICE], 2),
  };
  expect(oldAdminsWarning(facts)).toBeUndefined();
  expect(
    oldAdminsWarning({ address, here: admins([]), first: admins([]), today: admins([]) }),
  ).toBeUndefined();
});

it.each([
  ['been replaced', admins([ALICE]), admins([BOB]), ALICE, BOB],
  ['renounced', admins([ALICE]), admins([]), ALICE, 'no one'],
  [
    'raised the threshold',
    admins([ALICE, BOB]),
    admins([ALICE, BOB], 2),
    `${ALICE}, ${BOB}`,
    `2 of ${ALICE}, ${BOB}`,
  ],
])('warns where the first admins have %s', (_how, first, today, ours, theirs) => {
  expect(oldAdminsWarning({ address, here: first, first, today })).toBe(
    `Here ${address} would belong to ${ours}. At home it belongs to ${theirs}.`,
  );
});

it('speaks in the present of a contract that is here already', () => {
  expect(
    oldAdminsWarning({ address, here: admins([ALICE]), first: undefined, today: admins([BOB]) }),
  ).toBe(`Here ${address} belongs to ${ALICE}. At home it belongs to ${BOB}.`);
});

it('refuses a contract that would have no admin here, and has one at home', () => {
  const facts = { address, here: admins([]), first: admins([]), today: admins([ALICE]) };
  expect(() => oldAdminsWarning(facts)).toThrow(obstacle('for anyone to claim'));
});

it('refuses admins who are neither the first nor those of today', () => {
  const facts = { address, here: admins([CAROL]), first: admins([ALICE]), today: admins([BOB]) };
  expect(() => oldAdminsWarning(facts)).toThrow(
    obstacle(`would belong to ${CAROL}, and not to those`),
  );
});

it('warns of a module that home no longer has, and not of one that only home has', () => {
  const withModule = { ...admins([ALICE]), modules: [BOB] };
  expect(
    oldAdminsWarning({ address, here: withModule, first: withModule, today: admins([ALICE]) }),
  ).toContain(BOB);
  expect(
    oldAdminsWarning({ address, here: admins([ALICE]), first: admins([ALICE]), today: withModule }),
  ).toBeUndefined();
});
