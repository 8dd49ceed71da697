import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { buildProgram } from '../../src/commands/program/program';
import { BIN, environment, scratch, scratchFile } from '../support/cli';
import { cli, ok } from '../support/executable';
import { startGateway } from '../support/gateway';
import { hasPty, inTerminal } from '../support/pty';
import { strand, useChain } from '../support/world';

const w = useChain();
let vault;
let token;
beforeAll(async () => {
  [vault, token] = [await w.vault(), await w.erc20('USD', 6)];
  await strand(token, w.alice, vault, 1_250_000_000n);
});

it("every command's help has examples, and uses only flags that it has", () => {
  const all = (command) => command.commands.flatMap((sub) => [sub, ...all(sub)]);
  for (const command of all(buildProgram(async () => {})).filter(
    (each) => each.name() !== 'config-names',
  )) {
    const help = command.helpInformation();
    const [examples] = /Examples:\n.*?\n\n/s.exec(help);
    expect(examples, command.name()).toContain(
      `stuck-funds ${command.parent.parent ? command.parent.name() : command.name()}`,
    );
    for (const [flag] of examples.matchAll(/--[\w-]+/g))
      expect(help.split(examples)[1], command.name()).toContain(flag);
  }
});

it.runIf(process.platform === 'linux').each([
  ['a full disk', '"$@" > /dev/full'],
  ['a file that takes only part of it', 'ulimit -f 1; "$@" > report.html'],
])('a report ends with 1 on %s', (_name, script) => {
  const dir = scratch();
  const args = [
    '-c',
    script,
    'sh',
    process.execPath,
    BIN,
    'scan',
    vault.target,
    '--no-cache',
    '--format',
    'html',
  ];
  const { status, stderr } = spawnSync('sh', args, {
    cwd: dir,
    env: environment(w.url, { dir }),
    encoding: 'utf8',
  });
  expect([status, stderr]).toEqual([1, expect.stringContaining('could not be written whole')]);
});

it('prints usage errors as JSON too', async () => {
  expect((await cli(w.url, ['release', vault, '--json'])).json().error).toMatchObject({
    exitCode: 2,
    message: expect.stringContaining('--token'),
  });
});

it('finishes a write whose reader has gone', async () => {
  const running = cli(w.url, [
    'release',
    vault,
    '--token',
    token,
    '--amount',
    '1',
    '--to',
    w.dave,
    '--yes',
  ]);
  running.catch(() => {});
  running.child.stdout.destroy();
  expect([
    await new Promise((ended) => running.child.on('exit', ended)),
    await token.balanceOf(w.dave),
  ]).toEqual([0, 1_000_000n]);
});

describe.runIf(hasPty)('on a terminal', () => {
  it('has colour and progress, unless NO_COLOR is set, and fits a narrow screen', async () => {
    const { url } = await startGateway(w.url, { latencyMs: 100 });
    const [wide, narrow] = [
      inTerminal(url, ['scan', vault]),
      inTerminal(w.url, ['scan', vault], { columns: 48, env: { NO_COLOR: '1' } }),
    ];
    await Promise.all([wide.ended, narrow.ended]);
    expect(wide.raw()).toContain('\u001b[1m');
    expect(wide.screen()).toMatch(/(Reading|Looking)[^\n]*…/);
    expect(narrow.raw()).not.toMatch(/\[\d+m/);
    // A command to copy is the one thing that is never broken.
    const lines = narrow
      .screen()
      .split('\n')
      .filter((line) => !/stuck-funds rescue|…0x5FbD|…$/.test(line));
    expect(lines.filter((line) => line.length > 48)).toEqual([]);
  });

  it('rescue lets the user tick holdings and choose where they go', async () => {
    const [own, kept, moved] = [await w.vault(), await w.erc20('KEPT'), await w.erc20('MOVED')];
    for (const each of [kept, moved]) await strand(each, w.alice, own, 5n);
    const terminal = inTerminal(w.url, ['rescue', own]);
    await terminal.answer('What should be moved?', [' ', '\r']);
    await terminal.answer('Where to?', '\r');
    await terminal.answer('Send 1 transaction?', ['y', '\r']);
    expect([
      await terminal.ended,
      await kept.balanceOf(w.alice),
      await moved.balanceOf(w.alice),
    ]).toEqual([0, 0n, 5n]);
  });
});

describe('completion', () => {
  const has = (shell) => spawnSync(shell, ['--version']).status === 0;
  const script = async (shell) =>
    scratchFile(`completion.${shell}`, (await ok(null, ['completion', shell])).stdout);
  const ASK = {
    bash: (words) =>
      `COMP_WORDS=(${words}); COMP_CWORD=$((\${#COMP_WORDS[@]}-1)); _stuck_funds; echo "\${COMPREPLY[@]}"`,
    zsh: (words) =>
      `_describe() { echo $offers }; compadd() { echo $@ }; words=(${words}); CURRENT=$#words; _stuck_funds`,
    fish: (words) => `complete -C "${words}"`,
  };

  for (const [shell, ask] of Object.entries(ASK)) {
    it.runIf(has(shell))(`works in ${shell}`, async () => {
      const source = `${shell === 'zsh' ? 'compdef() {}; ' : ''}source ${await script(shell)}`;
      const dir = scratch();
      symlinkSync(BIN, join(dir, 'stuck-funds'));
      const network = (name) => ({ url: w.url, contracts: { [`${name}-pool`]: vault.target } });
      const config = JSON.stringify({ networks: { main: network('big'), side: network('small') } });
      scratchFile('stuck-funds.config.json', config, dir);
      scratchFile(
        'code.cjs',
        `require('node:fs').writeFileSync('ran', ''); module.exports = ${config}`,
        dir,
      );
      const offers = (words) =>
        execFileSync(shell, ['-c', `${source}; ${ask(`stuck-funds ${words}`)}`], {
          encoding: 'utf8',
          cwd: dir,
          env: environment(null, { dir, env: { PATH: `${dir}:${process.env.PATH}` } }),
        });
      expect(offers('scan bi')).toContain('big-pool');
      expect(offers('scan --network si')).toContain('side');
      expect(offers('rescue --network side --to sm')).toContain('small-pool');
      expect(offers('rescue --network side --to bi')).not.toContain('big-pool');
      expect([offers('scan --config code.cjs bi'), existsSync(join(dir, 'ran'))]).toEqual([
        expect.not.stringContaining('big-pool'),
        false,
      ]);
      expect(offers('resc')).toContain('rescue');
      expect(offers('disallow add vault --dry')).toContain('--dry-run');
      expect(offers('disallow list --dry')).not.toContain('--dry-run');
      expect(offers('scan --format c')).toContain('csv');
    });
  }
});

it('has the same overview whether it is built in or asked for', () => {
  expect(execFileSync(process.execPath, [BIN, '--help'], { encoding: 'utf8' })).toBe(
    execFileSync(process.execPath, [BIN, 'help'], { encoding: 'utf8' }),
  );
});
