import { expect, it } from 'vitest';
import { mentionsFunction } from '../../src/chain/code/selectors';

// The selector of upgradeTo(address) is 3659cfe6, and its negative is c9a6301a.
it.each([
  ['as it is', '633659cfe6'],
  ['shifted', '631b2ce7f360e11b'],
  ['times a power of two', '60e160020a631b2ce7f302'],
  ['negated', `7fc9a6301a${'00'.repeat(28)}`],
  ['negated and shifted', '6364d3180d60e11b'],
  ['negated as a number', '633659cfe519'],
  ['negated as the inverse of one less', '6001631b2ce7f360e11b0319'],
])('finds a selector %s, and no other', (_, instructions) => {
  const code = `0x5b${instructions}8101`;
  expect(mentionsFunction(code, 'upgradeTo(address)')).toBe(true);
  expect(mentionsFunction(code, 'changeAdmin(address)')).toBe(false);
});

it('does not take data for instructions, or shift a value that is no constant', () => {
  expect(mentionsFunction('0x67631b2ce7f360e11b', 'upgradeTo(address)')).toBe(false);
  expect(mentionsFunction('0x631b2ce7f35460e11b', 'upgradeTo(address)')).toBe(false);
});
