import fc from 'fast-check';
import width from 'fast-string-width';
import { expect, it } from 'vitest';
import { chainName } from '../../src/model/chains';
import { openToAnyoneWarnings } from '../../src/report/open-to-anyone';
import { briefAddress } from '../../src/report/phrases';
import { scanTable } from '../../src/report/text/scan-table';
import { styleFor } from '../../src/report/text/terminal-style';
import {
  ADMIN,
  addressOf,
  BY_ADMIN,
  BY_ANYONE,
  CONTRACT,
  crowded,
  holding,
  reportOf,
  sender,
  spam,
  USDC,
} from './reports';

const tableOf = (report, options = {}) =>
  scanTable(report, styleFor({}, {}), {
    narrowed: false,
    answersOnly: false,
    all: false,
    repeated: [],
    ...options,
  });
const prose = (text) => text.replace(/(?: \\)?\s+/g, ' ');
const tooWide = (text) => text.split('\n').filter((line) => width(line) > 80);

it('leads with the worth that is stuck, gives each other part its reason, and ends with the next command', () => {
  const safe = {
    ...BY_ADMIN,
    authority: 'Safe 0x3C44…93BC (2 of 3)',
    controller: { kind: 'safe', behind: [] },
  };
  const senders = [sender('alice', 900e6), sender('bob', 100e6, 'the sender is a pool')];
  const report = reportOf(
    [
      holding('USDC', 4000e6, {
        token: USDC,
        usd: 4000,
        stuck: '1000000000',
        owed: '3000000000',
        whyOwed: 'It came as deposits.',
        senders,
        exit: safe,
      }),
      holding('GOV', 5e6, {
        stuck: '0',
        unclear: '5000000',
        whyUnclear: 'It came from a Safe.',
        senders: [],
      }),
      spam('AIR'),
    ],
    { proxy: { kind: 'transparent' }, belowMinUsd: 2 },
  );
  expect(
    tableOf(report),
  ).toBe(`${briefAddress(CONTRACT)}  transparent proxy · Ethereum · block 21,480,002, 20 Dec 2026
$1,000 is stuck, from 2 senders. Safe 0x3C44…93BC (2 of 3) can return it.

  Asset   Stuck    Worth   From        Way out
  USDC    1,000   $1,000   2 senders   rescueERC20

  Owed to users: 3,000 USDC, worth $3,000. It came as deposits.
  Unclear: 5 GOV (${briefAddress(addressOf('GOV'))}). It came from a Safe.
  Held: 1 refund, worth $100. The sender is a pool.
  Not shown: 1 spam token (--all); 2 holdings below --min-usd.

  Next: stuck-funds rescue ${CONTRACT} --refund \\
          --safe-batch refunds.json`);
});

it('shows a crowded contract on one screen, and all of it with --all, but never a symbol of spam', () => {
  const [table, all] = [tableOf(crowded()), tableOf(crowded(), { all: true })];
  expect(table.split('\n').length).toBeLessThan(35);
  for (const text of [
    'and 46 more holdings, worth $46.00 (--all)',
    '37 refunds',
    'Not shown: 200 spam tokens (--all).',
  ])
    expect(table).toContain(text);
  for (const { token } of crowded().contracts[0].holdings) expect(all).toContain(token);
  expect(all).toContain('Reason 39.');
  expect(table + all).not.toMatch(/example|AIRDROP/);
  expect(tooWide(`${table}\n${all}`)).toEqual([]);
});

it('fits 80 columns, whatever a token calls itself and however much it gives', () => {
  const token = fc.record({
    symbol: fc.string({ unit: fc.constantFrom('W', ' ', '幣', '🦦'), minLength: 1, maxLength: 32 }),
    balance: fc.oneof(fc.bigInt(1n, 10n ** 24n), fc.bigInt(1n, 2n ** 256n - 1n)),
    decimals: fc.constantFrom(null, 0, 6, 18, 77),
    usd: fc.constantFrom(null, 3, 1e9, 1e30),
    exit: fc.constantFrom(BY_ADMIN, BY_ANYONE, {
      ...BY_ADMIN,
      pays: 'fixed',
      payee: ADMIN,
      proof: 'call',
    }),
  });
  const property = fc.property(
    fc.array(token, { minLength: 1, maxLength: 5 }),
    fc.boolean(),
    (tokens, all) => {
      const holdings = tokens.map(({ symbol, balance, ...fields }) =>
        holding(symbol, balance, fields),
      );
      const quick = holdings.map(({ exit: _exit, ...rest }) => rest);
      for (const each of [holdings, quick])
        expect(tooWide(tableOf(reportOf(each), { all }))).toEqual([]);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 200 });
});

it.each([
  [[BY_ADMIN, { verdict: 'none-found' }], `${briefAddress(ADMIN)} can return part of it.`],
  [
    [BY_ADMIN, { ...BY_ADMIN, caller: USDC }],
    `${briefAddress(ADMIN)} and 0xA0b8…eB48 can each return part of it.`,
  ],
  [[{ ...BY_ADMIN, pays: 'fixed', payee: USDC }], 'can move it.'],
  [[{ verdict: 'none-found' }], 'No way out was found.'],
  [[{ verdict: 'disallowed' }], "It is on the contract's disallow list."],
  [[{ verdict: 'unknown' }], 'The search for a way out was not finished.'],
])('says who can return it: %#', (exits, words) => {
  expect(
    prose(tableOf(reportOf(exits.map((exit, at) => holding(`T${at}`, 1, { exit }))))),
  ).toContain(words);
});

it('warns of what anyone can take, even if it is owed or far down the list, but not of spam', () => {
  const report = crowded();
  report.contracts[0].holdings.push(
    holding('OPEN', 5, { stuck: '0', owed: '5', exit: BY_ANYONE }),
    spam('AIR', { exit: BY_ANYONE }),
  );
  expect(tableOf(report).split('\n')[2]).toBe(
    `ANYONE can take OPEN (${briefAddress(addressOf('OPEN'))}).`,
  );
  expect(openToAnyoneWarnings(report)).toEqual([
    expect.stringContaining(`take OPEN (${addressOf('OPEN')}) from`),
  ]);
  expect(openToAnyoneWarnings(reportOf([spam('AIR', { exit: BY_ANYONE })]))).toEqual([]);
});

it('calls the sum a least one when there are gaps, and names spam in a gap by its address', () => {
  const gaps = [`The transfers of AIR (${addressOf('AIR')}) may not be all.`];
  const table = prose(tableOf(reportOf([holding('GOV', 1, { usd: 500 }), spam('AIR')], { gaps })));
  expect(table).toContain('At least $500 is stuck');
  expect(table).toContain(
    `This scan is not complete. The transfers of ${addressOf('AIR')} may not be all. Next:`,
  );
});

it('gives the reason, evidence and senders of a token that was named, and suggests moving only that', () => {
  const repeated = [
    ['--token', addressOf('GOV')],
    ['--overrides', "Bob's list.csv"],
  ];
  const table = tableOf(reportOf([holding('GOV', 7e6)]), { narrowed: true, repeated });
  expect(prose(table)).toContain('nothing shows that the contract uses it. Evidence: foreign.');
  expect(table).toContain(`${addressOf('alice')} 7\n`);
  expect(table).toContain(
    `rescue ${CONTRACT} --refund --token ${addressOf('GOV')} --overrides 'Bob'\\''s list.csv'`,
  );
});

it('names a chain, unless it is unknown or several claim its id', () => {
  expect([8453, 11155111, 31337, 166, 987_654_321_987].map(chainName)).toEqual([
    'Base',
    'Sepolia',
    'local chain 31337',
    'chain 166',
    'chain 987654321987',
  ]);
});
