// Pins the words and the layout of what a user reads. After a change that is meant, run vitest with
// --update.
import { id } from 'ethers';
import { describe, expect, it } from 'vitest';
import { parseAddress } from '../../src/input/address';
import { parseAmount } from '../../src/input/amount';
import { cancelled } from '../../src/model/errors';
import { auditText } from '../../src/report/text/audit-text';
import { censusTable } from '../../src/report/text/census-table';
import { errorReport, errorText } from '../../src/report/text/error-text';
import { planText, resultsText } from '../../src/report/text/plan-text';
import { evidenceText, howToAnswer } from '../../src/report/text/question-text';
import { scanTable } from '../../src/report/text/scan-table';
import { styleFor } from '../../src/report/text/terminal-style';
import { verifyText } from '../../src/report/text/verify-text';
import { joinNetworks } from '../../src/scan/join-networks';
import {
  ADMIN,
  addressOf,
  BY_ANYONE,
  CONTRACT,
  holding,
  reportOf,
  sender,
  spam,
  USDC,
} from './reports';

const TERMINAL = styleFor({ isTTY: true, columns: 80 }, { NO_COLOR: '1' });
const ALICE = addressOf('alice');
const BOB = addressOf('bob');
const BLOCK = 21_480_002;
const IN_USDC = { standard: 'erc20', token: USDC, tokenId: null, symbol: 'USDC', decimals: 6 };
const GAP = 'The logs of blocks 100 to 199 are unread.';

const usdc = (dollars, fields = {}) =>
  holding('USDC', dollars * 1e6, { token: USDC, usd: dollars, ...fields });
const contract = (name, ...holdings) => ({ name, address: addressOf(name), proxy: null, holdings });

const payment = (name, dollars, fields = {}) => ({
  ...IN_USDC,
  from: CONTRACT,
  to: addressOf(name),
  amount: `${dollars * 1e6}`,
  arrives: `${dollars * 1e6}`,
  arrived: null,
  refunds: [id(`sent by ${name}`)],
  feeOn: [],
  redirect: null,
  redirects: [],
  ...fields,
});

describe('a scan', () => {
  const tableOf = (report, options = {}) =>
    scanTable(report, TERMINAL, {
      narrowed: false,
      answersOnly: false,
      all: false,
      repeated: [],
      ...options,
    });
  const senders = [sender('alice', 900e6), sender('bob', 100e6, 'it may have been paid already')];
  const holdings = [
    usdc(4000, {
      stuck: '1000000000',
      owed: '3000000000',
      whyOwed: 'It came as deposits.',
      senders,
    }),
    holding('OPEN', 7e6, { exit: BY_ANYONE }),
    holding('LOST', 2e6, { exit: { verdict: 'none-found' } }),
    holding('GOV', 5e6, {
      stuck: '0',
      unclear: '5000000',
      whyUnclear: 'It came from a Safe.',
      senders: [],
    }),
    spam('AIR'),
  ];

  it('of one contract', () => {
    expect(tableOf(reportOf(holdings, { proxy: { kind: 'transparent' } }))).toMatchSnapshot();
  });

  it('of one token', () => {
    expect(tableOf(reportOf(holdings.slice(0, 1)), { narrowed: true })).toMatchSnapshot();
  });

  it('with a gap', () => {
    expect(tableOf(reportOf([], { gaps: [GAP] }))).toMatchSnapshot();
  });

  it('of a fleet', () => {
    const on = (chainId, ...contracts) => ({ ...reportOf([]), chainId, contracts });
    const report = joinNetworks([
      { name: 'mainnet', report: on(1, contract('vault', usdc(500)), contract('router')) },
      { name: 'base', report: on(8453, contract('pool', usdc(7000))) },
    ]);
    expect(tableOf(report, { isOfConfig: true })).toMatchSnapshot();
  });

  it.each([
    [
      'possible',
      {
        why: 'Its creator has not used that nonce here.',
        admins: [ADMIN],
        warnings: ['Keep the key idle.'],
      },
    ],
    [
      'impossible',
      { why: 'Its creator has used that nonce here.', next: 'Refund it from a treasury.' },
    ],
  ])('of the wrong chain, where recovery is %s', (verdict, fields) => {
    const home = {
      verdict,
      chainId: 1,
      network: 'mainnet',
      next: null,
      admins: [],
      warnings: [],
      ...fields,
    };
    const report = { ...reportOf([usdc(500)], { noContract: true, home }), chainId: 8453 };
    expect(tableOf(report, { connection: [['--network', 'base']] })).toMatchSnapshot();
  });
});

it('a census', () => {
  const holders = (count, dollars) => ({ count, balance: `${dollars * 1e6}` });
  const contracts = [
    contract('router', usdc(40, { exit: { verdict: 'none-found' } })),
    contract('vault', usdc(500)),
    contract('pool', usdc(9000, { stuck: '0', owed: '9000000000', senders: [] })),
    contract(
      'pot',
      usdc(60, {
        stuck: '0',
        unclear: '60000000',
        whyUnclear: 'It came from a Safe.',
        senders: [],
      }),
    ),
  ];
  const census = {
    ...IN_USDC,
    supply: '20000000000',
    source: 'logs',
    earliestBlock: BLOCK,
    stuck: '540000000',
    owed: '9000000000',
    unclear: '60000000',
    studied: holders(4, 9600),
    unstudied: holders(0, 0),
    wallets: holders(2, 400),
    keys: holders(1200, 10_000),
  };
  expect(
    censusTable({ ...reportOf([]), contracts, census }, TERMINAL, { all: false, repeated: [] }),
  ).toMatchSnapshot();
});

describe('a plan', () => {
  const step = (payments, fields = {}) => ({
    description: 'refund USDC with rescueERC20',
    caller: ADMIN,
    callerKind: 'key',
    to: CONTRACT,
    data: '0xb2118a8d',
    value: '0',
    payments,
    status: 'planned',
    transaction: null,
    ...fields,
  });
  const planOf = (steps) => ({
    title: `Refund from ${CONTRACT}`,
    chainId: 1,
    block: BLOCK,
    steps,
    evidence: [
      { ...IN_USDC, evidence: 'foreign', reason: 'Nothing shows that the contract uses it.' },
    ],
    omissions: [
      { what: '2 LOST', why: 'No way out was found.', next: 'Use --pay-from.', intended: false },
    ],
    notes: [],
  });

  it('before it is sent', () => {
    const redirect = {
      transaction: id('sent by bob'),
      sender: BOB,
      amount: '100000000',
      textToSign: '<the text>',
    };
    const plan = planOf([
      step([payment('alice', 900, { arrives: '891000000' })]),
      step([
        payment('carol', 100, {
          redirect: 'unsigned',
          redirects: [{ ...redirect, isSigned: false }],
        }),
      ]),
      step([payment('treasury', 10, { refunds: [], feeOn: [id('sent by alice')] })], {
        callerKind: 'safe',
        authority: 'a Safe, 2 of 3',
      }),
    ]);
    const quote = {
      transactions: 3,
      likelyFee: 1_234_567_000_000_000n,
      mostFee: 2_500_000_000_000_000n,
    };
    expect(planText(plan, quote, TERMINAL, { withCalls: true })).toMatchSnapshot();
  });

  it('with its results', () => {
    const plan = planOf([
      step([payment('alice', 900, { arrived: '900000000' })], {
        status: 'done',
        transaction: id('done'),
      }),
      step([payment('bob', 100)], {
        status: 'failed',
        transaction: id('failed'),
        note: 'It reverted.',
      }),
      step([payment('carol', 50)], {
        status: 'waiting',
        readyAt: Date.UTC(2026, 11, 22, 23, 30) / 1000,
      }),
      step([payment('dave', 20)], { status: 'exported' }),
      step([payment('erin', 10)]),
    ]);
    expect(resultsText(plan, TERMINAL)).toMatchSnapshot();
  });
});

describe('a verification', () => {
  const sent = { transaction: id('sent by alice'), sender: ALICE, block: 5, amount: '900000000' };
  const refund = payment('alice', 900, {
    isDue: true,
    transfers: [{ ...sent, time: Date.UTC(2026, 10, 3) / 1000 }],
  });
  const notDue = payment('bob', 5000, { isDue: false, refunds: [], transfers: [] });
  const findings = [
    { kind: 'not-due', call: 2, text: `${BOB} is not due 5,000 USDC.`, next: null },
    { kind: 'change', call: 3, text: 'It changes the owner.', next: 'Take that call out.' },
  ];
  const passing = {
    title: 'refunds.json',
    chainId: 1,
    block: BLOCK,
    complete: true,
    gaps: [],
    findings: [],
    payments: [refund],
    warnings: [],
    notes: ['Nothing else changes.'],
  };

  it.each([
    ['that passes', {}, true],
    ['with findings', { findings, payments: [refund, notDue], notes: [] }, true],
    [
      'with a gap',
      { complete: false, gaps: [GAP], warnings: ['The token can be paused.'], notes: [] },
      true,
    ],
    ['of what is no refund', { findings, payments: [notDue], notes: [] }, false],
  ])('%s', (_, fields, isRefund) => {
    expect(verifyText({ ...passing, ...fields }, TERMINAL, { isRefund })).toMatchSnapshot();
  });
});

describe('an audit', () => {
  const findings = [
    {
      network: 'base',
      chainId: 8453,
      contract: CONTRACT,
      name: 'vault',
      message: '900 USDC is newly stuck',
    },
    {
      network: null,
      chainId: 1,
      contract: addressOf('pool'),
      name: null,
      message: 'owner() changed',
    },
  ];

  it('with findings and a gap', () => {
    expect(
      auditText({ ...reportOf([], { gaps: [GAP] }), findings, accepted: false }, TERMINAL),
    ).toMatchSnapshot();
  });

  it('that is accepted', () => {
    const contracts = [contract('vault'), contract('pool')];
    expect(
      auditText({ ...reportOf([]), contracts, findings, accepted: true }, TERMINAL),
    ).toMatchSnapshot();
  });
});

describe('a held refund', () => {
  const heldFor = (name, fields = {}) => ({
    ...IN_USDC,
    transaction: id(`sent by ${name}`),
    sender: addressOf(name),
    amount: '4000000000',
    paidEarlier: '0',
    questions: [{ kind: 'payment', text: `${ADMIN}, an admin, sent them 3,800 USDC` }],
    answer: { transaction: id(`sent by ${name}`), token: USDC, checked: BLOCK },
    ...fields,
  });

  it('with its question', () => {
    expect(evidenceText(heldFor('alice'), TERMINAL)).toMatchSnapshot();
  });

  it('with how to answer', () => {
    expect(howToAnswer([heldFor('alice')], TERMINAL)).toMatchSnapshot();
  });

  it('with how to answer for several', () => {
    const held = [heldFor('alice', { paidEarlier: '1500000' }), heldFor('bob', { isSplit: true })];
    expect(howToAnswer(held, TERMINAL)).toMatchSnapshot();
  });
});

describe('an error', () => {
  const textOf = (error) => errorText(errorReport(error), TERMINAL);

  function refusalBy(parse) {
    try {
      parse();
    } catch (error) {
      return error;
    }
    throw new Error('It was accepted.');
  }

  it.each([
    ['a bad checksum', () => parseAddress(USDC.replace('A0b', 'a0b'), '--to')],
    ["a spreadsheet's number", () => parseAddress('9.18E+47', '--to')],
    ['an ambiguous amount', () => parseAmount('1,500', 6, '--amount')],
    ['too many decimals', () => parseAmount('1.0000001', 6, '--amount')],
  ])('for %s', (_, parse) => {
    expect(textOf(refusalBy(parse))).toMatchSnapshot();
  });

  it('for a run that is cancelled', () => {
    expect(textOf(cancelled())).toMatchSnapshot();
  });

  it('that no one expected', () => {
    expect(textOf(new TypeError('x is not a function'))).toMatchSnapshot();
  });
});
