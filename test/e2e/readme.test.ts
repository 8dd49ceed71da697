import { execFile } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import Ajv from 'ajv';
import { expect, it } from 'vitest';
import { commandReference } from '../../scripts/command-reference.mjs';
import { buildProgram } from '../../src/commands/program/program';
import { BIN, scratch } from '../support/cli';
import { cli, ok, scan } from '../support/executable';

const README = readFileSync('README.md', 'utf8');
const blocks = (language) =>
  [...README.matchAll(new RegExp(`\`\`\`${language}\\n([^\`]*)`, 'g'))].flatMap(([, text]) =>
    text.trimEnd().split('\n'),
  );

it('the demo tells its story to the end, and prints what the README shows', async () => {
  const { stdout } = await ok(null, ['demo'], { key: null });
  const undated = (text) => text.replace(/\d+ \w{3} \d{4}$/gm, 'today');
  expect(undated(stdout)).toContain(undated(blocks('console').join('\n')));
  expect(stdout).toMatch(/bob +[\d,.]+ +250\.5 +1 +–/);
  expect(stdout).toMatch(
    /bulk sender +2\n[\s\S]*The proxy now runs[\s\S]*got 2 ETH[\s\S]*bulk sender +–\n/,
  );
  expect(stdout).toMatch(/shop +3\n[\s\S]*put a vault at[\s\S]*got 3 ETH[\s\S]*shop +–\n/);
  expect(stdout).toContain('That is all.');
});

it("the README's commands work on the chain that demo --keep leaves up, until it is interrupted", async () => {
  const [running, dir] = [cli(null, ['demo', '--keep']), scratch()];
  let text = '';
  await new Promise((ready) =>
    running.child.on('exit', ready).stdout.on('data', (data) => {
      text += data;
      if (text.includes('Ctrl-C')) ready();
    }),
  );
  const [url, vault] = [/ETH_RPC_URL=(\S+)/, /\nstuck-funds scan (\S+)/].map(
    (pattern) => pattern.exec(text)[1],
  );
  try {
    const stuck = async () => (await scan(url, vault)).holdings.filter(({ spam }) => !spam);
    expect(await stuck()).toHaveLength(2);
    symlinkSync(BIN, join(dir, 'stuck-funds'));
    const commands = blocks('sh').filter((line) => line.startsWith('stuck-funds '));
    expect(commands).toHaveLength(6);
    const script = [...text.match(/^export .*/gm), ...commands].join('\n');
    await promisify(execFile)('sh', ['-ec', script], {
      cwd: dir,
      env: { PATH: `${dir}:${process.env.PATH}` },
    });
    expect(readFileSync(join(dir, 'report.html'), 'utf8')).toContain(vault);
    expect(await stuck()).toEqual([]);
  } finally {
    running.child.kill('SIGINT');
  }
  expect((await running).code).toBe(0);
  await expect
    .poll(async () => (await cli(url, ['scan', vault])).stderr, { timeout: 20_000 })
    .toContain('cannot reach');
});

it('the command reference is what npm run docs writes', () => {
  const unaligned = (text) => text.replace(/ +/g, ' ').replace(/-{3,}/g, '---');
  const written = commandReference(buildProgram(async () => {}));
  expect(unaligned(readFileSync('docs/commands.md', 'utf8'))).toBe(unaligned(written));
});

it("the manual's sample of a scan fits the schema", () => {
  const sample = JSON.parse(/```json\n([^`]*)/.exec(readFileSync('docs/formats.md', 'utf8'))[1]);
  const validate = new Ajv({ strict: false }).compile(
    JSON.parse(readFileSync('dist/schemas/report.json', 'utf8')),
  );
  expect([validate(sample), validate.errors]).toEqual([true, null]);
});

it('every link in the manual leads somewhere in the installed package', () => {
  const { files } = JSON.parse(readFileSync('package.json', 'utf8'));
  for (const page of [
    'README.md',
    ...readdirSync('docs')
      .filter((name) => name.endsWith('.md'))
      .map((name) => join('docs', name)),
  ]) {
    for (const [link, path, anchor] of readFileSync(page, 'utf8')
      .replace(/```.*?```/gs, '')
      .matchAll(/\]\((?!http)([^)#]*)#?([^)]*)\)/g)) {
      const target = path ? join(dirname(page), path) : page;
      const isShipped =
        target === 'README.md' ||
        (files.includes(target.split('/')[0]) && !target.includes('mocks'));
      expect(existsSync(target) && isShipped, `${page} ${link}`).toBe(true);
      const headings = anchor ? readFileSync(target, 'utf8').match(/(?<=^#+ ).*/gm) : [''];
      expect(
        headings.map((heading) =>
          heading
            .toLowerCase()
            .replace(/[^\w -]/g, '')
            .replaceAll(' ', '-'),
        ),
        `${page} ${link}`,
      ).toContain(anchor);
    }
  }
});
