// The executable wrote fixtures/state-v1: a deployment, an accepted audit, and a refund to three
// senders that was killed after signing its second step. Users have files like these, so they are
// never regenerated.
import { createHash } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { shortKeyOf } from '../../src/model/history';
import { resultsInJournal } from '../../src/send/execute-plan';
import { AuditStore } from '../../src/store/audit-state';
import { readRecords } from '../../src/store/deployments';
import { readJournals } from '../../src/store/journal';
import { fromVersion1 } from '../../src/store/journal-version-1';
import { openScanCache } from '../../src/store/scan-cache';
import { scratch } from '../support/cli';

const STATE = 'test/fixtures/state-v1';
const CHAIN = 31337;
const HOLDER = '0x700b6a60ce7eaaea56f065753d8dcb9653dbad35';
const ETHER = 10n ** 18n;

it('opens a version 1 journal, with what was paid and what may have been', () => {
  const [journal] = readJournals(STATE, CHAIN);

  expect(journal.closed).toBe(false);
  expect(journal.header.plan.steps.map(({ payments }) => payments[0].amount / ETHER)).toEqual([
    3n,
    2n,
    1n,
  ]);
  expect(resultsInJournal(journal)).toMatchObject([
    { status: 'done', arrived: [3n * ETHER] },
    { status: 'planned', transaction: journal.signed[1].hash },
    { status: 'planned' },
  ]);
});

it('opens version 1 deployment records', () => {
  expect(readRecords(STATE, CHAIN)).toMatchObject([
    { kind: 'deployment', name: 'ReleasableVault', block: 1 },
  ]);
});

it('opens a version 1 baseline', () => {
  const { acceptedAt, holdings } = new AuditStore(STATE, CHAIN).readBaseline(HOLDER);

  expect([acceptedAt, Object.values(holdings)]).toMatchObject([
    12,
    [{ amount: `${6n * ETHER}`, anyone: false }],
  ]);
});

it('opens a version 1 cache', () => {
  const { cursor, transfers } = openScanCache(STATE, CHAIN, () => {}).load(HOLDER);

  expect([cursor, transfers.map(({ amount }) => amount / ETHER)]).toEqual([12, [3n, 2n, 1n, 50n]]);
});

it("reads the transactions that a version 1 journal refunds as its payments' lots", () => {
  const [{ header }] = readJournals(STATE, CHAIN);
  const { transfers } = openScanCache(STATE, CHAIN, () => {}).load(HOLDER);

  expect(header.plan.steps.map(({ payments }) => payments[0].lots)).toEqual(
    transfers
      .slice(0, 3)
      .map(({ transaction, party }) => [{ transaction, purpose: 'refund', payee: party }]),
  );
});

it('gives the step of a version 1 journal that took funds into a wallet the lots that were sent on', () => {
  const step = (to, refunds, after) => ({
    payments: [{ to, refunds }],
    after,
    mustFinish: after.length > 0,
  });
  const steps = [
    step('wallet', undefined, []),
    step('alice', ['0xa'], [1]),
    step(HOLDER, undefined, [2]),
  ];

  expect(
    fromVersion1({ version: 1, plan: { subject: HOLDER, steps } }).plan.steps[0].payments,
  ).toMatchObject([{ putsBack: true, lots: [{ transaction: '0xa', payee: 'alice' }] }]);
});

// fixtures/state-v2 is from a scan of a token with 90,000 logs of its own, of which that release
// read only the admins'.
it('opens a version 2 cache, and leaves the logs that it passed over to be read', () => {
  const history = openScanCache('test/fixtures/state-v2', CHAIN, () => {}).load(
    '0x5fbdb2315678afecb367f032d93f642f64180aa3',
  );

  expect(history.transfers).toMatchObject([
    { amount: 5n, origin: 'direct' },
    { amount: 7n, origin: 'direct' },
  ]);
  expect(history).toMatchObject({
    indexedTo: null,
    cutFrom: null,
    ownCursor: history.busyFrom - 1,
  });
  expect(history.ownCursor).toBeLessThan(history.cursor);
});

it('opens a version 2 journal, with the lots that it paid', () => {
  const [journal] = readJournals('test/fixtures/state-v2', CHAIN);

  expect([journal.header.version, journal.closed]).toEqual([2, true]);
  expect(journal.plan.steps.flatMap(({ payments }) => payments[0].lots)).toMatchObject([
    { amount: 100n, purpose: 'refund' },
    { amount: 101n, purpose: 'refund' },
  ]);
  expect(resultsInJournal(journal)).toMatchObject([{ arrived: [100n] }, { arrived: [101n] }]);
});

// fixtures/state-v3 is from a scan after three mistakes, a refund from the contract, and one from
// the admin's wallet.
it('opens a version 3 cache, and leaves who paid what to be read again', () => {
  const history = openScanCache('test/fixtures/state-v3', CHAIN, () => {}).load(
    '0x5fbdb2315678afecb367f032d93f642f64180aa3',
  );

  expect(history.transfers.map(({ amount, call }) => [amount, call?.selector])).toEqual([
    [5n, '0xa9059cbb'],
    [7n, '0xa9059cbb'],
    [9n, '0xa9059cbb'],
    [5n, undefined],
  ]);
  expect([history.cursor, history.credits.ranges.size]).toEqual([211, 0]);
});

// fixtures/state-v4 is from a scan after a refund from the admin's wallet, and a rescue with
// overrides that was killed.
const HOLDER_4 = '0x5fbdb2315678afecb367f032d93f642f64180aa3';

it('opens a version 4 cache, and leaves the payments that it had judged to be read again', () => {
  const history = openScanCache('test/fixtures/state-v4', CHAIN, () => {}).load(HOLDER_4);

  expect(history.transfers.map(({ amount }) => amount)).toEqual([5n, 7n, 9n]);
  expect([history.cursor > 0, history.credits.ranges.size, 'walletPayments' in history]).toEqual([
    true,
    0,
    false,
  ]);
});

it('opens a version 3 journal, with its overrides as rows', () => {
  const [{ header, closed }] = readJournals('test/fixtures/state-v4', CHAIN);
  const { transfers } = openScanCache('test/fixtures/state-v4', CHAIN, () => {}).load(HOLDER_4);

  expect([header.version, closed]).toEqual([3, false]);
  expect(header.plan.sparesOwed.overrides).toEqual([
    {
      transaction: transfers[1].transaction,
      sender: transfers[1].party,
      recipient: header.plan.steps[0].payments[0].to,
    },
    { transaction: transfers[2].transaction, recipient: 'skip' },
  ]);
});

// fixtures/state-v5 is from a refund of 100 by a treasury, after an answer that 30 had been paid.
it('opens a version 4 journal, with its payer and its answer', () => {
  const [journal] = readJournals('test/fixtures/state-v5', CHAIN);
  const { payer, sparesOwed, steps } = journal.plan;

  expect([journal.header.version, journal.closed]).toEqual([4, true]);
  expect(payer).toBe(steps[0].payments[0].from);
  expect(sparesOwed.overrides).toMatchObject([{ paid: '30', checked: 6 }]);
  expect(resultsInJournal(journal)).toMatchObject([{ status: 'done', arrived: [70n * ETHER] }]);
});

it.each([
  [19_999, 30_000],
  [20_000, 19_998],
])(
  'opens a version 5 cache in which %d addresses were logged, and reads on from where it may lack some',
  (n, cursor) => {
    const addressOf = (place) => `0x${'ab'.repeat(14)}${place.toString(16).padStart(12, '0')}`;
    const logged = Array.from({ length: n }, (_, place) => [addressOf(place), place]);
    const summary = `${JSON.stringify({ version: 5, holder: HOLDER, from: 0, cursor: 30_000, ownCursor: 30_000, logged })}\n`;
    const dir = scratch();
    mkdirSync(join(dir, 'cache', `${CHAIN}`), { recursive: true });
    const digest = createHash('sha256').update(summary).digest('hex');
    writeFileSync(
      join(dir, 'cache', `${CHAIN}`, `${HOLDER}.jsonl`),
      summary + JSON.stringify(digest),
    );

    const history = openScanCache(dir, CHAIN, () => {}).load(HOLDER);

    expect([history.ownCursor, history.logged.get(shortKeyOf(addressOf(77)))]).toEqual([
      cursor,
      77,
    ]);
  },
);
