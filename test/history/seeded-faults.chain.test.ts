// One seed draws an endpoint's faults: errors, short and empty lists, lag and reorgs. To try
// others, set FAULT_SEED and FAULT_RUNS. A failure prints the faults that were drawn.
//
// The faults are narrowed where no client could know:
// - An index that lists nothing, or a lagging node that cuts its logs short with no error, can hide
//   a whole token. Under those two faults the scan is given the list of tokens.
// - An outflow that such a node hides looks like a token whose balances shrink, so the senders may
//   be due too little.
// - A node that hides old logs is on a busy chain, whose headers give it away. On a quiet one they
//   would not.
import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { overlappingCli, scratch } from '../support/cli';
import { faultsOf, forkedBank, startServices } from '../support/seeded-faults';

const SEED = Number(process.env.FAULT_SEED ?? 1);
const RUNS = Number(process.env.FAULT_RUNS ?? 8);
const RUNS_AT_ONCE = 10;
/** Without its index a scan would crawl for thousands of calls. */
const MAX_CALLS = '900';

const stops = [];
const until = (stop) => stops.push(stop);
const LOGS = { name: 'logs of any range', plan: 'open', until };
const EXPLORER = { name: 'an explorer', plan: 'infura', hasIndex: true, hasExplorer: true, until };
const TRANSFERS_API = { name: 'the transfers API', plan: 'alchemy', hasIndex: true, until };
const SOURCES = [LOGS, EXPLORER, TRANSFERS_API];

let bank;
beforeAll(async () => {
  bank = await forkedBank();
});
afterAll(() => {
  for (const stop of stops) stop();
});

async function scan(source, view, { dir = scratch(), flags = [] } = {}) {
  const { url, env, injected } = await startServices(bank, source, view);
  const args = ['scan', bank.final.holder, '--json', '--max-calls', MAX_CALLS, ...flags];
  return { ...(await overlappingCli(url, args, { dir, env })), injected };
}

const sum = (transfers) => transfers.reduce((total, { amount }) => total + BigInt(amount), 0n);

/** What a report says of each asset. */
function booksOf({ contracts: [{ holdings }] }) {
  const books = {};
  for (const { symbol, balance, stuck, owed, unclear, senders } of holdings) {
    books[symbol] = { balance, stuck, owed, unclear, sent: {}, refundable: {} };
    for (const { address, amount, hold, transfers } of senders) {
      const free = hold ? [] : transfers.filter((transfer) => !transfer.hold && !transfer.unclear);
      books[symbol].sent[address] = amount;
      books[symbol].refundable[address] = `${sum(free)}`;
    }
  }
  return books;
}

const truths = new Map();
function truthAt(side, head) {
  const key = `${side} ${head}`;
  const read = async () => {
    const run = await scan(LOGS, { side, head });
    expect(run.code, run.output).toBe(0);
    return booksOf(run.json());
  };
  if (!truths.has(key)) truths.set(key, read());
  return truths.get(key);
}

/**
 * Where the books claim more than the truth, or leave something out. What they hold back or call
 * unclear is safe.
 */
function untruths(books, truth, { mayFallShort }) {
  const found = [];
  for (const symbol of Object.keys({ ...truth, ...books })) {
    const said = books[symbol];
    const real = truth[symbol];
    if (said?.balance !== real?.balance) {
      found.push(`${symbol}: a balance of ${said?.balance}, not ${real?.balance}`);
      continue;
    }
    for (const part of ['stuck', 'owed'])
      if (BigInt(said[part]) > BigInt(real[part]))
        found.push(`${symbol}: ${said[part]} ${part}, not ${real[part]}`);
    for (const [sender, amount] of Object.entries(said.refundable))
      if (BigInt(amount) > BigInt(real.refundable[sender] ?? 0))
        found.push(`${symbol}: ${amount} for ${sender}`);
    if (mayFallShort || said.unclear !== real.unclear) continue;
    for (const [sender, amount] of Object.entries(real.sent))
      if (said.sent[sender] !== amount)
        found.push(`${symbol}: ${said.sent[sender]} from ${sender}, not ${amount}`);
  }
  return found;
}

async function problemsOf(run, faults) {
  const report = run.stdout ? run.json() : {};
  if (run.code === 4)
    return report.complete === false && report.gaps.length > 0 ? [] : ['it names no gap'];
  if (run.code === 1) return report.error && !/unexpected/i.test(run.stderr) ? [] : [run.output];
  if (run.code !== 0) return [run.output];
  // A report gives its block's number, which both sides of a reorg have. It may be of either, but
  // not of a mix.
  const sides = faults.some(({ kind }) => kind === 'reorg') ? ['final', 'orphaned'] : ['final'];
  const mayFallShort = faults.some(({ cutsShort }) => cutsShort);
  const bySide = [];
  for (const side of sides)
    bySide.push(untruths(booksOf(report), await truthAt(side, report.block), { mayFallShort }));
  return bySide.toSorted((a, b) => a.length - b.length)[0];
}

/** The scan on a sound endpoint has to give the very truth, with nothing held back. */
async function laterProblemsOf(run) {
  if (run.code !== 0) return [run.stdout ? run.json().gaps : [], run.stderr].flat();
  const books = booksOf(run.json());
  const truth = await truthAt('final', bank.final.tip);
  return isDeepStrictEqual(books, truth) ? [] : [{ books, truth }];
}

const canHideToken = ({ kind, cutsShort }) => kind === 'indexEmpty' || cutsShort;

async function scanTwice(source, { faults, blocksLater }) {
  const { tip, list } = bank.final;
  const options = {
    dir: scratch(),
    flags: faults.some(canHideToken) ? ['--token-list', list] : [],
  };
  const faulty = await scan(source, { faults, head: tip }, options);
  const later = await scan(source, { head: tip + blocksLater }, options);
  const wrong = { faulty: await problemsOf(faulty, faults), later: await laterProblemsOf(later) };
  const isWrong = wrong.faulty.length + wrong.later.length > 0;
  return { ...faulty, failures: isWrong ? [{ faults, blocksLater, ...wrong }] : [] };
}

async function runAll(source, cases) {
  const left = [...cases];
  const runs = [];
  async function work() {
    while (left.length > 0) runs.push(await scanTwice(source, left.shift()));
  }
  await Promise.all(Array.from({ length: RUNS_AT_ONCE }, work));
  return runs;
}

describe.concurrent('a scan is right or says that it is incomplete, and the next is right,', () => {
  it.for(SOURCES)(
    `under the faults of seed ${SEED}, with $name`,
    { timeout: RUNS * 30_000 },
    async (source) => {
      const anyCase = fc.record({
        faults: faultsOf(source),
        blocksLater: fc.constantFrom(0, 40, 10_000),
      });
      const seed = SEED * SOURCES.length + SOURCES.indexOf(source);
      const runs = await runAll(
        source,
        fc.sample(anyCase, { seed, numRuns: RUNS, unbiased: true }),
      );
      const injured = runs.filter(({ injected }) => injected.size > 0);

      expect(runs.flatMap(({ failures }) => failures)).toEqual([]);
      expect(injured.length).toBeGreaterThan(RUNS / 2);
      expect(injured.map(({ code }) => code)).toEqual(expect.arrayContaining([0, 4]));
    },
  );

  it.for([
    [
      'a reorg after the balances were read',
      LOGS,
      [{ kind: 'reorg', method: 'trace_filter', after: 0 }],
    ],
    ['a node without old state', TRANSFERS_API, [{ kind: 'pruned', what: 'state', days: 400 }]],
    [
      'a slow scan of an index that omits one',
      TRANSFERS_API,
      [{ kind: 'slowReceipts' }, { kind: 'indexOmits', nth: 3 }],
    ],
  ])('under %s', async ([, source, faults]) => {
    const { failures, injected } = await scanTwice(source, { faults, blocksLater: 40 });

    expect(failures).toEqual([]);
    expect(injected).toEqual(new Set(faults.map(({ kind }) => kind)));
  });
});
