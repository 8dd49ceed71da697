import { expect, it } from 'vitest';
import { createsWayOut } from '../../src/plan/shipped/way-out';
import { nonceUses } from '../../src/send/transactions/nonce-guard';

const KEY = `0x${'1'.repeat(40)}`;
const COIN = { standard: 'native', token: null, tokenId: null };

it('numbers transactions from the next nonce, and on from one that a step names', () => {
  expect(nonceUses(KEY, 3, [{}, {}, { nonce: 9 }, {}]).map(({ nonce }) => nonce)).toEqual([
    3, 4, 9, 10,
  ]);
});

it('takes a creation at a chosen nonce for a way out, and no other step', () => {
  const steps = [{ to: null, nonce: 0 }, { to: KEY, nonce: 0 }, { to: null }];
  expect(steps.map((step) => createsWayOut(step, COIN))).toEqual([true, false, false]);
});
