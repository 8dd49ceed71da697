import { spawn } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { afterAll } from 'vitest';
import { keyOf } from './chain';

export const BIN = resolve('bin/stuck-funds.js');

const root = mkdtempSync(join(tmpdir(), 'stuck-funds-test-'));
afterAll(() => rmSync(root, { recursive: true, force: true }));

/** A new empty folder, removed when the test file ends. */
export const scratch = () => mkdtempSync(join(root, 'run-'));

export function scratchFile(name, content, dir = scratch()) {
  writeFileSync(join(dir, name), content);
  return join(dir, name);
}

/**
 * The environment of a run in `dir`, signing as the node's first account. `key: null` leaves the
 * key out.
 */
export function environment(url, { dir, key = keyOf(0), env = {} }) {
  const all = {
    PATH: process.env.PATH,
    HOME: dir,
    ETH_RPC_URL: url,
    STUCK_FUNDS_STATE_DIR: join(dir, 'state'),
    STUCK_FUNDS_PRIVATE_KEY: key,
    ...env,
  };
  return Object.fromEntries(
    Object.entries(all).filter(([, value]) => value !== null && value !== undefined),
  );
}

const wordsOf = (args) => args.map((arg) => String(arg.target ?? arg.address ?? arg));

const finished = (code, stdout, stderr) => ({
  code,
  stdout,
  stderr,
  /** Both streams. */
  output: stdout + stderr,
  json() {
    if (!stdout) throw new Error(`no output (exit ${code}): ${stderr}`);
    return JSON.parse(stdout);
  },
});

/**
 * Runs the built executable. It takes what `cli` takes, and the process is on the promise as
 * `child`.
 */
export function spawnCli(url, args, { dir = scratch(), ...options } = {}) {
  const child = spawn(process.execPath, [BIN, ...wordsOf(args)], {
    cwd: dir,
    env: environment(url, { dir, ...options }),
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const read = async (stream) => Buffer.concat(await stream.toArray()).toString();
  const closed = new Promise((done) => child.on('close', (code, signal) => done(code ?? signal)));
  const done = Promise.all([closed, read(child.stdout), read(child.stderr)]).then((parts) =>
    finished(...parts),
  );
  return Object.assign(done, { child });
}

/**
 * Runs the built command line here, loaded as the executable loads it: with the build's bytecode.
 */
async function runHere(url, args, options) {
  const require = createRequire(BIN);
  const { main } = require('../dist/load.js').loadCompiled(require.resolve('../dist/cli.js'));
  const written = { stdout: '', stderr: '' };
  const sink = (name) => ({
    write(text) {
      written[name] += text;
    },
  });
  const io = {
    env: environment(url, options),
    stdin: {},
    stdout: sink('stdout'),
    stderr: sink('stderr'),
  };
  return finished(await main(wordsOf(args), io), written.stdout, written.stderr);
}

const checkout = process.cwd();
let queue = Promise.resolve();

/**
 * Runs a command line in this process, through the built operations, so that no Node has to start.
 * It runs with no terminal, in `dir`, which also holds its state; a fresh one unless given. An
 * argument may be a contract or a signer, for its address. Runs take turns, since each has its own
 * working folder: two that must overlap need `overlappingCli` or `./executable`.
 */
export function cli(url, args, { dir = scratch(), ...options } = {}) {
  // A fault is loaded into Node as it starts.
  if (options.env?.NODE_OPTIONS) return spawnCli(url, args, { dir, ...options });
  const run = queue.then(async () => {
    process.chdir(dir);
    try {
      return await runHere(url, args, { dir, ...options });
    } finally {
      process.chdir(checkout);
    }
  });
  queue = run.catch(() => {});
  return run;
}

let overlapping = 0;

/**
 * Like `cli`, for runs that mostly wait and so should not take turns. `dir` holds only the state:
 * they share an empty working folder, so files need absolute paths, and none may overlap a `cli`.
 */
export async function overlappingCli(url, args, { dir = scratch(), ...options } = {}) {
  if (overlapping++ === 0) process.chdir(scratch());
  try {
    return await runHere(url, args, { dir, ...options });
  } finally {
    if (--overlapping === 0) process.chdir(checkout);
  }
}

/** Like the runner, but any exit code other than 0 fails the test with the run's output. */
export const okWith = (cli) => async (url, args, options) => {
  const run = await cli(url, args, options);
  if (run.code !== 0)
    throw new Error(`stuck-funds ${args[0]} ended with ${run.code}:\n${run.output}`);
  return run;
};

/**
 * The JSON report of a scan, with `holding(token, id)` to pick from its first contract; null is the
 * native coin.
 */
export const scanWith =
  (cli) =>
  async (url, contract, flags = [], options = {}) => {
    const run = await cli(url, ['scan', contract, '--json', ...flags], options);
    const report = run.json();
    if (report.error) throw new Error(run.stderr);
    const { holdings } = report.contracts[0];
    const holding = (token, id) =>
      holdings.find(
        (held) =>
          held.token === (token?.target ?? token) &&
          (id === undefined || held.tokenId === String(id)),
      );
    return { ...report, code: run.code, stderr: run.stderr, holdings, holding };
  };

export const [ok, scan] = [okWith(cli), scanWith(cli)];
