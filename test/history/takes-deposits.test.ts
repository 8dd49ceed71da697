import { expect, it } from 'vitest';
import { mayTakeDeposits } from '../../src/books/gather/takes-deposits';
import { artifact } from '../support/contracts';

it.each([
  ['PlainHolder', false],
  ['BackwardsExit', false],
  ['Dispenser', true],
  ['SweepingHolder', true],
  ['PrivateLedgerBank', true],
])('tells sending its own NFTs from pulling tokens in, for a %s', (name, expected) => {
  expect(mayTakeDeposits([artifact(name).deployedBytecode])).toBe(expected);
});
