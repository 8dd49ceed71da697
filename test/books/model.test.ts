import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { build } from 'esbuild';
import { expect, it } from 'vitest';
import { playHistory } from './model';
import * as rules from './rules';

const HISTORIES = Number(process.env.HISTORIES ?? 3000);

function failures(subject, most) {
  const found = [];
  for (let seed = 1; seed <= HISTORIES && found.length < most; seed += 1) {
    try {
      playHistory(subject, seed);
    } catch (error) {
      found.push(error.message);
    }
  }
  return found;
}

it('offers nothing owed, pays no one more than they sent, and returns whole every mistake that never left', () => {
  expect(failures(rules, 12)).toEqual([]);
});

/** The rules with one function of `src/books` replaced by an arrow function that does nothing of its job. */
async function without(file, name, replacement) {
  const remove = ({ path }) => {
    const [source, declaration] = [readFileSync(path, 'utf8'), `export function ${name}(`];
    expect(source).toContain(declaration);
    return {
      loader: 'ts',
      contents: source.replace(declaration, `export const ${name} = ${replacement};\nfunction removed(`),
    };
  };
  const { outputFiles } = await build({
    entryPoints: ['test/books/rules.ts'],
    bundle: true,
    write: false,
    format: 'cjs',
    platform: 'node',
    plugins: [{ name: 'remove', setup: ({ onLoad }) => onLoad({ filter: new RegExp(`books/${file}\\.ts$`) }, remove) }],
  });
  const module = { exports: {} };
  new Function('module', 'require', outputFiles[0].text)(module, createRequire(import.meta.url));
  return module.exports;
}

it.each([
  ['ties', 'rules/ties', 'tiesOf', '() => []', /called stuck/],
  ["a surplus's need of a matching view", 'rules/evidence', 'surplusShownBy', "() => 'a guess'", /called stuck/],
  ['the veto of a view that changes', 'rules/evidence', 'takeOutVeto', '() => undefined', /called stuck/],
  ["the veto of a user's payout", 'rules/evidence', 'payoutVeto', '() => undefined', /called stuck/],
  ["a gateway's deposits", 'lots/who-moved', 'isDeposit', "({ origin }) => origin === 'deposit'", /not called owed/],
  ['the source of an inflow', 'lots/who-moved', 'sourceOf', "() => 'stranger'", /called stuck|not called owed/],
  ['payments passing through', 'lots/events', 'cancelPassingThrough', '() => {}', /not refunded/],
  [
    'spending mistakes last',
    'lots/payouts',
    'spendLots',
    '(books, amount, draw) => inProportion([...books.present], amount, draw)',
    /whole/,
  ],
  ['memos', 'lots/books', 'lotsNamed', '() => []', /more than they sent|another's money|whole|called stuck/],
  [
    "matching a take to its recipient's lots",
    'lots/take-refunds',
    'matchRecipient',
    '() => {}',
    /more than they sent|another's money|whole|called stuck|not refunded/,
  ],
  ['refunds from a wallet', 'lots/wallet-refunds', 'payFromWallet', '() => {}', /more than they sent|called stuck/],
  [
    'losses when they happen',
    'lots/events',
    'pastBalanceEvents',
    '() => []',
    /another's money|whole|not refunded|called stuck/,
  ],
  ['covering the deposits', 'lots/balances', 'coverDeposits', '() => {}', /not called owed/],
])('fails without the rule of %s', async (_, file, name, replacement, broken) => {
  expect(failures(await without(file, name, replacement), 1)).toEqual([expect.stringMatching(broken)]);
});
