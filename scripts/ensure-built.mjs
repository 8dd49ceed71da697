// Lets `npm run demo` and `npm test` work on a fresh clone: installs if nothing is installed, and
// builds if that is stale.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

function run(command) {
  const { status } = spawnSync(command, { shell: true, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

if (!existsSync('node_modules/.package-lock.json')) run('npm ci --include=dev --ignore-scripts');
const sources = ['src', 'contracts', 'scripts'].flatMap((folder) =>
  readdirSync(folder, { recursive: true }).map((file) => join(folder, file)),
);
const [mark, build] = process.argv.includes('--demo')
  ? ['build/built-for-demo', 'npm run build -- --demo']
  : ['build/built', 'npm run build'];
const built = existsSync('dist') ? changedAt(mark) : 0;
if ([...sources, 'package.json', 'hardhat.config.ts'].some((path) => changedAt(path) > built))
  run(build);
