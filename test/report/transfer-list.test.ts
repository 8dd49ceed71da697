import { parse } from 'csv-parse/sync';
import { expect, it } from 'vitest';
import { readOverrides } from '../../src/input/overrides/read-overrides';
import { holdingsCsv, transfersCsv } from '../../src/report/csv';
import { scratchFile } from '../support/cli';
import { ADMIN, addressOf, holding, reportOf, sender, spam } from './reports';

/** The list of these holdings, with `edits` made to its rows, as overrides. */
function overridesFrom(holdings, ...edits) {
  const rows = parse(`${transfersCsv(reportOf(holdings), () => 0)}\n`, {
    columns: true,
    bom: true,
  });
  const edited = [
    Object.keys(rows[0]),
    ...rows.map((row, at) => Object.values({ ...row, ...edits[at] })),
  ];
  const text = edited
    .map((cells) => cells.map((cell) => `"${cell.replaceAll('"', '""')}"`).join(';'))
    .join('\r\n');
  const parts = readOverrides(scratchFile('refunds.csv', text)).filter(({ amount }) => amount);
  return parts.map(({ sender, recipient }) => [sender, recipient]);
}

it('the CSV of holdings keeps spam, and its released columns', () => {
  const [header, ...rows] = parse(
    `${holdingsCsv(reportOf([holding('GOV', 1, { usd: 12.5 }), spam('https://x.example')]))}\n`,
    { bom: true },
  );
  expect(header.join()).toBe(
    'chain,block,contract,standard,token,token_id,symbol,decimals,balance,stuck,owed,unclear,senders,verdict,caller,function,reason,complete,evidence,usd,spam',
  );
  expect(rows.map((row) => [row[6], ...row.slice(-2)])).toEqual([
    ['GOV', '12.50', ''],
    ['https://x.example', '', expect.stringContaining('mass drop')],
  ]);
});

it.each(['SKIP', '# x', '0xdead // x', 'a,"b";c', '=1+1', ADMIN.slice(0, 32)])(
  'the symbol %j changes no override',
  (symbol) => {
    const holdings = [
      holding(symbol, 3, { senders: ['alice', 'bob', 'carol'].map((name) => sender(name, 1)) }),
    ];
    expect(overridesFrom(holdings)).toEqual([]);
    expect(overridesFrom(holdings, { recipient: ADMIN }, {}, { recipient: 'Skip' })).toEqual([
      [addressOf('alice'), ADMIN],
      [addressOf('carol'), null],
    ]);
  },
);

it('applies an edit to its own asset, and refuses one that would reach a row that was left empty', () => {
  const together = [holding('A', 1), holding('B', 1)];
  const [{ token }] = together;
  expect(overridesFrom(together, { recipient: ADMIN })).toEqual([[addressOf('alice'), ADMIN]]);
  expect(() => overridesFrom(together, { recipient: ADMIN, amount: '' }, { token })).toThrow(
    'line 3: the recipient is empty, but another row',
  );
});

it.each([{ hold: 'skip' }, { hold: ADMIN }, { usd: 'skip' }])(
  'refuses %j, which missed the column',
  (edit) => {
    expect(() => overridesFrom([holding('A', 1)], edit)).toThrow('in the wrong column');
  },
);

it('still refuses an empty recipient in a file written by hand', () => {
  const path = scratchFile('to.csv', `tx,sender,recipient\n0x${'12'.repeat(32)},${ADMIN},`);
  expect(() => readOverrides(path)).toThrow('the recipient is missing');
});
