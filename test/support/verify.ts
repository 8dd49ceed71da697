import { expect } from 'vitest';
import { cli, scratchFile } from './cli';

/** A Transaction Builder file that someone wrote without the tool. */
export function builderFile(safe, transactions, more = {}) {
  const meta = { name: 'Refunds', createdFromSafeAddress: safe.target };
  return scratchFile(
    'batch.json',
    JSON.stringify({ version: '1.0', chainId: '31337', meta, transactions, ...more }),
  );
}

/**
 * Runs `verify` with no key and no state. Gives its report, with its exit code and the kinds of its
 * findings.
 */
export async function verified(url, subject, ...flags) {
  const run = await cli(url, ['verify', subject, '--json', ...flags], { key: null });
  const report = run.json();
  const texts = report.findings?.map(({ text, next }) => `${text} ${next ?? ''}`).join('\n');
  return {
    ...report,
    code: run.code,
    stderr: run.stderr,
    kinds: report.findings?.map(({ kind }) => kind),
    texts,
  };
}

/** It passes, and pays just these: [account, amount] each. */
export async function expectPasses(url, subject, paid, ...flags) {
  const report = await verified(url, subject, ...flags);
  expect([report.code, report.findings, report.gaps], report.stderr).toEqual([0, [], []]);
  const expected = paid.map(([to, amount]) => [to.target ?? to.address ?? to, `${amount}`]);
  expect(report.payments.map(({ to, amount }) => [to, amount]).sort()).toEqual(expected.sort());
  return report;
}
