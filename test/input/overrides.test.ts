// The columns that split a transfer and answer for it. Files of recipients alone are in
// lists.test.ts.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { withAnswersAdded } from '../../src/input/overrides/add-answers';
import { parseWholeTokens } from '../../src/input/overrides/numbers';
import { parseOverrideItems, parseOverrides } from '../../src/input/overrides/read-overrides';
import { decimalAmount } from '../../src/model/asset';
import { InputError } from '../../src/model/errors';
import { inBaseUnits } from '../../src/model/refunds/overrides';
import { ADMIN, SEEDED, USDC, VAULT } from './support';

const [ONE, TWO] = ['a1', 'b2'].map((byte) => `0x${byte.repeat(32)}`);
const COIN = `0x${'0'.repeat(40)}`;
const read = (...lines) => parseOverrides(lines.join('\n'), 'o.csv');
const LISTING = 'transaction,sender,token,token_id,amount,recipient,hold,symbol';

describe('an amount', () => {
  test.each([
    ['1500', 1_500_000_000n],
    ['.5', 500_000n],
    ['1,500.25', 1_500_250_000n],
    ['1.500,25', 1_500_250_000n],
    ['1,500,000', 1_500_000_000_000n],
    ['1 500,25', 1_500_250_000n],
    ["1'500.25", 1_500_250_000n],
    ['0,125', 125_000n],
    ['12,5', 12_500_000n],
    ['1.5E+03', 1_500_000_000n],
    ['2e-6', 2n],
    ['1500 USDC', 1_500_000_000n],
  ])('may be written as %s', (text, amount) => {
    expect(inBaseUnits(parseWholeTokens(text, 'paid', 'here'), { decimals: 6 }).amount).toBe(
      amount,
    );
  });

  test.each([
    '1,500',
    '-5',
    '$1500',
    '5 gwei',
    '1.5 k',
    '1.5k',
    'all',
    '<amount>',
    '1e999',
    '1..5',
    '0x10',
    '50%',
  ])('is refused as %s', (text) => {
    expect(() => parseWholeTokens(text, 'paid', 'here')).toThrow(InputError);
  });

  test('comes back as it was written, whatever the decimals', () => {
    const property = fc.property(
      fc.bigInt(0n, 2n ** 200n),
      fc.integer({ min: 0, max: 36 }),
      (amount, decimals) => {
        const written = parseWholeTokens(decimalAmount(amount, decimals), 'paid', 'here');
        expect(inBaseUnits(written, { decimals })).toMatchObject({ amount, isTooFine: false });
      },
    );
    fc.assert(property, SEEDED);
  });
});

describe('a file', () => {
  test('may only answer, for one transfer or for all', () => {
    expect(read('Tx Hash;Paid;Checked', `${ONE};3 800,5;21.480.002`, '*;0;7')).toMatchObject([
      { transaction: ONE, paid: '3800.5', checked: 21_480_002 },
      { transaction: '*', paid: '0', checked: 7 },
    ]);
  });

  test('may be JSON, with numbers', () => {
    const rows = [{ transaction: ONE, token: 'eth', token_id: 7, paid: 1.5, checked: 9 }];

    expect(read(JSON.stringify(rows))).toMatchObject([
      { token: COIN, tokenId: 7n, paid: '1.5', checked: 9 },
    ]);
  });

  test('may have had its whole numbers turned into floats', () => {
    const rows = read(
      'transaction,token_id,paid,checked',
      `${ONE},12.0,1.234,9.0`,
      `${TWO},1.23457E+14,0,9`,
    );

    expect(rows.map(({ tokenId, paid, checked }) => [tokenId, paid, checked])).toEqual([
      [12n, '1.234', 9],
      [undefined, '0', 9],
    ]);
  });

  test('splits a transfer by its amounts, and counts a repeated row once', () => {
    const rows = read(
      'transaction,recipient,amount',
      `${ONE},${ADMIN},16`,
      `${ONE},${VAULT},17`,
      `${ONE},${ADMIN},16`,
    );

    expect(rows.map(({ amount }) => amount)).toEqual(['16', '17']);
  });

  test("takes no amount from an explorer's export", () => {
    expect(
      read(
        'Transaction Hash,From,To,Amount,Recipient',
        `${ONE},${USDC},${VAULT},"1,500",${ADMIN}`,
      )[0].amount,
    ).toBeUndefined();
  });

  test('keeps a column called paid or checked that holds notes', () => {
    expect(
      read('transaction,recipient,checked', `${ONE},${ADMIN},2024-01-05`)[0].checked,
    ).toBeUndefined();
    expect(read('transaction,recipient,paid', `${ONE},${ADMIN},no`)[0].paid).toBeUndefined();
  });

  test("from a scan is about one asset in each row, and skips what a filled row's amount leaves over", () => {
    const rows = read(
      LISTING,
      `${ONE},${VAULT},,,1.5,${ADMIN},,ETH`,
      `${ONE},${VAULT},${USDC},#12,3,,,NFT`,
    );

    expect(rows).toMatchObject([
      { token: COIN, amount: '1.5', recipient: ADMIN },
      { token: COIN, recipient: null },
    ]);
  });

  test.each([
    [[`${ONE},,5,`], '"checked" is empty'],
    [[`${ONE},,,9`], '"paid" is empty'],
    [[`${ONE},,,`], 'the row says nothing'],
    [[`${ONE},,yes,9`], 'is not an amount'],
    [[`${ONE},,0,latest`], 'is not a block'],
    [[`${ONE},,1.700,9`], 'is ambiguous'],
    [[`${ONE},,1.234,9`, `${TWO},,"0,5",9`], 'is ambiguous'],
    [['*,,5,9'], 'can only say that nothing has been paid'],
    [[`*,${ADMIN},0,9`], 'can only say that nothing has been paid'],
    [[`${ONE},,5,9`, `${ONE},,6,9`], 'a second answer for the same block'],
  ])('is refused with %j', (rows, words) => {
    expect(() => read('transaction,recipient,paid,checked', ...rows)).toThrow(words);
  });

  test('is refused if it gives one recipient two amounts', () => {
    expect(() =>
      read('transaction,recipient,amount', `${ONE},${ADMIN},1`, `${ONE},${ADMIN},2`),
    ).toThrow('a second amount');
  });

  test('gives rows or a clear error, whatever its cells hold', () => {
    const cell = fc.oneof(
      fc.constantFrom(ONE, ADMIN, '*', 'skip', '', '0', '1.5', 'eth'),
      fc.string({ maxLength: 8 }),
    );
    const property = fc.property(
      fc.array(fc.array(cell, { minLength: 7, maxLength: 7 }), { maxLength: 3 }),
      (rows) => {
        const parse = () =>
          read(
            'transaction,recipient,amount,paid,checked,token,token_id',
            ...rows.map((row) => row.join()),
          );
        const outcome = (() => {
          try {
            return parse();
          } catch (error) {
            return error;
          }
        })();
        expect(Array.isArray(outcome) || outcome instanceof InputError).toBe(true);
      },
    );
    fc.assert(property, SEEDED);
  });
});

test('a program cannot give base units for whole tokens', () => {
  expect(() => parseOverrideItems([{ transaction: ONE, paid: 5n, checked: 9 }])).toThrow(
    'is not an amount',
  );
});

test.each([
  ['without a header', `${ONE},${ADMIN}`],
  ['parted by spaces', `# March\n${ONE} ${ADMIN}\n`],
  ['with semicolons', `sep=;\ntransaction;recipient;note\n${ONE};${ADMIN};a, b\n`],
  ['with tabs', `transaction\trecipient\n${ONE}\t${ADMIN}\n`],
  ['in JSON, by hash', JSON.stringify({ [ONE]: ADMIN })],
])('answers are added to a file %s, again and again', (_, text) => {
  const once = withAnswersAdded(text, [{ transaction: TWO, token: USDC, paid: '1.5', checked: 8 }]);
  const twice = withAnswersAdded(once, [
    { transaction: TWO, token: 'eth', tokenId: '3', paid: '0', checked: 9 },
  ]);

  expect(read(twice)).toMatchObject([
    { transaction: ONE, recipient: ADMIN },
    { transaction: TWO, token: USDC, paid: '1.5', checked: 8 },
    { transaction: TWO, token: COIN, tokenId: 3n, paid: '0', checked: 9 },
  ]);
});

describe('a signature', () => {
  const HEADER = 'transaction,recipient,amount,signature';
  const SIGNATURE = `0x${'cd'.repeat(65)}`;

  test('is read in either case, with or without 0x', () => {
    expect(read(HEADER, `${ONE},${ADMIN},,${'CD'.repeat(65)}`)).toMatchObject([
      { signature: SIGNATURE },
    ]);
  });

  test('added in a second row does not make a second part', () => {
    const rows = read(
      HEADER,
      `${ONE},${ADMIN},5,`,
      `${ONE},${ADMIN},5,${SIGNATURE}`,
      `${ONE},${VAULT},6,`,
    );
    expect(rows.map(({ amount, signature }) => [amount, signature])).toEqual([
      ['5', SIGNATURE],
      ['6', undefined],
    ]);
  });

  test.each([
    ['is not a signature', `${ONE},${ADMIN},,0xabc`],
    ['is not a signature', `${ONE},${ADMIN},,see the email`],
    ['has a signature, but no recipient', `${ONE},skip,,${SIGNATURE}`],
    ['a second signature', `${ONE},${ADMIN},,${SIGNATURE}\n${ONE},${ADMIN},,0x12`],
  ])('is refused with "%s"', (message, rows) => {
    expect(() => read(HEADER, rows)).toThrow(message);
  });
});
