import { formatUnits, MaxUint256 } from 'ethers';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseAmount, parseInteger, parsePercent } from '../../src/input/amount';
import { refusalOf, SEEDED } from './support';

test.each([
  ['0', 18, 0n],
  ['0.0', 0, 0n],
  [' 1.5 ', 6, 1_500_000n],
  ['.5', 1, 5n],
  ['1.500', 6, 1_500_000n],
  ['1.50000000', 6, 1_500_000n],
  ['1500', null, 1500n],
])('reads %s with %s decimals', (text, decimals, units) => {
  expect(parseAmount(text, decimals)).toBe(units);
});

test.each([
  ['', 6, '--amount: the number is empty'],
  ['1.0000001', 6, '"1.0000001" has too many decimals | The asset has 6'],
  ['1.000', 0, 'too many decimals'],
  ['1.0', null, 'not a whole number of base units'],
  ['-1', 6, 'is negative'],
  ['1,500', 6, '"1,500" is ambiguous | A comma'],
  ['1.500,25', 6, 'has separators'],
  ['1 500', 6, 'has separators'],
  ['1e18', 18, 'scientific notation'],
  ['0x10', 18, 'is not an amount'],
  ['5 USDC', 6, 'is not an amount'],
  ['.', 6, 'is not an amount'],
  [`${MaxUint256}`, 1, 'does not fit in a uint256'],
  ['1'.repeat(3000), 0, 'the limit is 2048'],
])('refuses amount %#', async (text, decimals, wording) => {
  expect(await refusalOf(() => parseAmount(text, decimals, '--amount'))).toContain(wording);
});

test.each([
  ['1.5', '--id: "1.5" is not a whole number'],
  ['0x', 'is not a whole number'],
  ['-1', 'is negative'],
  [`${MaxUint256 + 1n}`, 'is too large'],
])('refuses integer %s', async (text, wording) => {
  expect(await refusalOf(() => parseInteger(text, '--id'))).toContain(wording);
});

test('every uint256 survives printing and reading', () => {
  fc.assert(
    fc.property(fc.bigInt(0n, MaxUint256), fc.nat(40), (units, decimals) => {
      expect(parseAmount(formatUnits(units, decimals), decimals)).toBe(units);
      expect(parseInteger(`${units}`, '--id')).toBe(units);
      expect(parseInteger(`0X${units.toString(16)}`, '--id')).toBe(units);
    }),
    SEEDED,
  );
});

test('reads a percentage below 100 in hundredths', () => {
  expect(['10', '12.5', '0.25', '15%', ' 7 % '].map((text) => parsePercent(text, '--fee'))).toEqual(
    [1000n, 1250n, 25n, 1500n, 700n],
  );
  for (const text of ['100', '-1', '1.234', '10,5', '1e1', ''])
    expect(() => parsePercent(text, '--fee')).toThrow('percentage');
});
