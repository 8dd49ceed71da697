import { expect, it } from 'vitest';
import { cli, ok, scan } from '../support/cli';

it('tells its story to the end, with no endpoint or key of the user', async () => {
  const { stdout } = await ok(null, ['demo'], { key: null });
  expect(stdout).toMatch(/\$ stuck-funds scan 0x\w+\n/);
  expect(stdout).toMatch(/bob +[\d,.]+ +250\.5 +1 +–/);
  expect(stdout).toMatch(/bulk sender +2\n[\s\S]*The proxy now runs[\s\S]*got 2 ETH[\s\S]*bulk sender +–\n/);
  expect(stdout).toContain('That is all.');
});

it('leaves the chain up with --keep, until it is interrupted', async () => {
  const running = cli(null, ['demo', '--keep']);
  let text = '';
  await new Promise((ready) =>
    running.child.stdout.on('data', (data) => {
      text += data;
      if (text.includes('Ctrl-C')) ready();
    }),
  );
  const [, url] = /ETH_RPC_URL=(\S+)/.exec(text);
  const [, vault] = /\nstuck-funds scan (\S+)/.exec(text);
  try {
    expect((await scan(url, vault)).holdings.map(({ symbol, stuck }) => [symbol, stuck])).toContainEqual([
      'USD',
      '300000000',
    ]);
  } finally {
    running.child.kill('SIGINT');
  }
  expect((await running).code).toBe(0);
  await expect.poll(async () => (await cli(url, ['scan', vault])).stderr).toContain('cannot reach');
});
