// Command lines that are refused before any endpoint is asked.
import { beforeAll, expect, it } from 'vitest';
import { environment, scratch } from '../support/cli';
import { closedUrl } from '../support/gateway';
import { bundled } from '../support/without-rule';

const [VAULT, TOKEN, TREASURY] = ['11', '22', '33'].map((byte) => `0x${byte.repeat(20)}`);
const BAD_CHECKSUM = '0x70997970c51812dc3A010C7d01b50e0d17dc79C8';

let main;
let nowhere;
beforeAll(async () => {
  ({ main } = await bundled('src/commands/program/main.ts'));
  nowhere = await closedUrl();
});

async function refused(args, words, { url = nowhere } = {}) {
  let stderr = '';
  const code = await main(args, {
    env: environment(url, { dir: scratch() }),
    stdin: {},
    stdout: { write() {} },
    stderr: { write: (text) => (stderr += text) },
  });
  expect(stderr).toMatch(words);
  expect(code).toBe(2);
  expect(stderr).toMatch(/^error: .*\n {2}\S/m);
  expect(stderr).not.toMatch(/\n\s+at /);
}

it('refuses a bad checksum', () =>
  refused(
    ['release', VAULT, '--token', TOKEN, '--amount', '1', '--to', BAD_CHECKSUM, '--yes'],
    /bad checksum/,
  ));
it('refuses a rescue with no destination', () => refused(['rescue', VAULT, '--yes'], /--refund/));
it('refuses an unknown option', () =>
  refused(['rescue', VAULT, '--refnud'], /Did you mean --refund/));
it('says when no endpoint is set', () => refused(['scan', VAULT], /no endpoint/, { url: null }));

it.each([
  [['--refund', '--fee', '10'], 'together'],
  [['--to', TREASURY, '--fee', '10', '--fee-to', TREASURY], 'together'],
  [['--refund', '--fee', '100', '--fee-to', TREASURY], 'below 100'],
  [['--refund', '--pay-from', VAULT], 'names the contract itself'],
  [['--to', TREASURY, '--pay-from', TREASURY], 'only for refunds'],
  [['--refund', '--pay-from', TREASURY, '--via-upgrade'], 'needs no upgrade'],
])('refuses a rescue with %j', (flags, words) =>
  refused(['rescue', VAULT, ...flags, '--yes'], words),
);

it.each([
  [[], 'only for CSV'],
  [['--json'], 'only for CSV'],
  [['--format', 'csv', '--quick'], 'finds no senders'],
])('refuses --by where there are no such rows: %j', (flags, words) =>
  refused(['scan', VAULT, '--by', 'sender', ...flags], words),
);
