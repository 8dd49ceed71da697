import { expect, it } from 'vitest';
import { planText, resultsText } from '../../src/report/text/plan-text';
import { styleFor } from '../../src/report/text/terminal-style';

const [ALICE, BOB] = ['1', '2'].map((digit) => `0x${digit.repeat(40)}`);
const PLAIN = styleFor({}, {});
const QUOTE = { transactions: 0, likelyFee: 0n, mostFee: 0n };
const STEP = {
  caller: ALICE,
  callerKind: 'key',
  data: '0x',
  value: '0',
  payments: [],
  status: 'planned',
  transaction: null,
};

const vault = (nonce) => ({
  ...STEP,
  description: `put a vault with nonce ${nonce}`,
  to: null,
  data: '0x60',
  nonce,
});

function fillers(first, last, fields = {}) {
  const nonces = Array.from({ length: last - first + 1 }, (_, place) => first + place);
  const to = fields.caller ?? ALICE;
  return nonces.map((nonce) => ({
    ...STEP,
    description: `use up nonce ${nonce}`,
    to,
    nonce,
    ...fields,
  }));
}

const planOf = (steps) => ({
  title: 'Recreate',
  chainId: 1,
  block: 1,
  steps,
  omissions: [],
  evidence: [],
  notes: [],
});
const stepLinesOf = (steps) => planText(planOf(steps), QUOTE, PLAIN).match(/^ +\d.*/gm);

it('tells a run of nonces as one line, and keeps the numbers of the steps around it', () => {
  expect(stepLinesOf([...fillers(0, 0), vault(1), ...fillers(2, 2999), vault(3000)])).toEqual([
    `  1. Use up nonce 0, as ${ALICE}`,
    `  2. Put a vault with nonce 1, as ${ALICE}`,
    `  3–3000. Use up nonces 2 to 2,999, as ${ALICE}`,
    `  3001. Put a vault with nonce 3000, as ${ALICE}`,
  ]);
});

it("keeps two keys' nonces apart, and a call to oneself that needs no nonce", () => {
  const ownCall = { ...STEP, description: 'call itself', to: BOB, caller: BOB };
  expect(stepLinesOf([...fillers(0, 1), ...fillers(5, 7, { caller: BOB }), ownCall])).toEqual([
    `  1–2. Use up nonces 0 to 1, as ${ALICE}`,
    `  3–5. Use up nonces 5 to 7, as ${BOB}`,
    `  6. Call itself, as ${BOB}`,
  ]);
});

it('shows where a run stopped, and names no one transaction for several', () => {
  const done = fillers(0, 9, { status: 'done', transaction: '0xd0' });
  const failed = fillers(10, 10, { status: 'failed', transaction: '0xbad' });
  expect(resultsText(planOf([...done, ...failed, ...fillers(11, 19)]), PLAIN).split('\n')).toEqual([
    '  1–10. done: use up nonces 0 to 9',
    '  11. failed: use up nonce 10',
    '       0xbad',
    '  12–20. not sent: use up nonces 11 to 19',
  ]);
});
