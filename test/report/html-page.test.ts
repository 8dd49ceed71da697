import { expect, it } from 'vitest';
import { htmlPage } from '../../src/report/html/page';
import { addressOf, BY_ANYONE, crowded, holding, reportOf, spam } from './reports';

const pageOf = (report, all = false) =>
  htmlPage(report, {
    all,
    explorerOf: () => 'https://etherscan.io',
    timeOf: (_chain, block) => block * 86_400,
  });

it('opens with the worth, the chain and the date, and folds spam away', () => {
  const page = pageOf(crowded());
  expect(page).toMatch(
    /<h1>\$30,060 is stuck, from 301 senders<\/h1>[\s\S]*Ethereum · block 21,480,002, 20 Dec 2026/,
  );
  expect(page).toContain('Not shown: 200 spam tokens (--all).');
  for (const name of [0, 299, 'T59']) expect(page).toContain(addressOf(name));
  expect(page).not.toContain(addressOf('AIRDROP0'));
});

it('with --all lists spam by its address, with no symbol and no link', () => {
  const page = pageOf(crowded(), true);
  expect(page).toContain(`<li><code>${addressOf('AIRDROP0')}</code></li>`);
  expect(page).not.toMatch(/example|AIRDROP|<script|src=|<link|url\(/);
});

it('hides a lure that is not spam, and the symbol of spam in a finding', () => {
  const findings = [
    { contract: addressOf('contract'), message: `5 AIR (${addressOf('AIR')}) is stuck` },
  ];
  const page = pageOf({ ...reportOf([holding('https://x.example', 1), spam('AIR')]), findings });
  expect(page).toContain(addressOf('https://x.example'));
  expect(page).not.toMatch(/example|AIR/);
});

it('puts what anyone can take, and the gaps, above all else', () => {
  const page = pageOf(
    reportOf([holding('OPEN', 1, { exit: BY_ANYONE })], { gaps: ['<No> logs.'] }),
  );
  expect(page).toMatch(
    /ANYONE can take OPEN[\s\S]*not complete[\s\S]*&#60;No&#62; logs[\s\S]*Who can return it/,
  );
});
