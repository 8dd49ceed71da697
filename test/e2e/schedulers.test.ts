import { execFile } from 'node:child_process';
import { existsSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { BIN, scratch, scratchFile } from '../support/cli';
import { ETHER, strand, useChain } from '../support/world';

const w = useChain();
const example = (name) => readFileSync(join('examples', name), 'utf8');

it('the command in each scheduler example audits the config', async () => {
  const [vault, dir] = [await w.vault(), scratch()];
  await strand(await w.erc20(), w.alice, vault, ETHER);
  symlinkSync(BIN, join(dir, 'stuck-funds'));
  scratchFile(
    'stuck-funds.config.yaml',
    `networks:\n  main:\n    url: \${NODE}\n    contracts:\n      vault: ${vault.target}\n`,
    dir,
  );
  scratchFile('env', `NODE=${w.url}\n`, dir);
  const run = (command, env = {}) =>
    new Promise((done) => {
      const options = { cwd: dir, env: { PATH: `${dir}:${process.env.PATH}`, HOME: dir, ...env } };
      const local = command
        .replace(/\/(etc|var\/lib)\/(stuck-funds|node_exporter\/\w+)/g, dir)
        .replace('npx --no ', '');
      execFile('sh', ['-c', local], options, (error, stdout) =>
        done([error?.code ?? 0, stdout.includes(vault.target)]),
      );
    });
  const env = { NODE: w.url };

  expect(await run(/^\S+ \* \* \* \* (.*)/m.exec(example('crontab'))[1])).toEqual([3, true]);
  expect(await run(/^ExecStart=(.*)/m.exec(example('stuck-funds-audit.service'))[1], env)).toEqual([
    3,
    true,
  ]);
  expect(existsSync(join(dir, 'stuck_funds.prom'))).toBe(true);

  const pod = parse(example('kubernetes.yaml')).spec.jobTemplate.spec.template.spec.containers[0]
    .command[2];
  const shards = await Promise.all(
    ['0', '1', '2', '3'].map((index) => run(pod, { ...env, JOB_COMPLETION_INDEX: index })),
  );
  expect(shards.sort()).toEqual([
    [0, false],
    [0, false],
    [0, false],
    [0, true],
  ]);

  const step = parse(example('github-actions.yml')).jobs.audit.steps.find((each) =>
    each.run?.includes('audit'),
  ).run;
  expect([
    await run(step, { ...env, ACCEPT: 'yes' }),
    await run(step, { ...env, ACCEPT: '' }),
  ]).toEqual([
    [0, true],
    [0, false],
  ]);
});
