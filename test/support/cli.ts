import { spawn } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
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

/** The environment of a run in `dir`, signing as the node's first account. `key: null` leaves the key out. */
export function environment(url, { dir, key = keyOf(0), env = {} }) {
  const all = {
    PATH: process.env.PATH,
    HOME: dir,
    ETH_RPC_URL: url,
    STUCK_FUNDS_STATE_DIR: join(dir, 'state'),
    STUCK_FUNDS_PRIVATE_KEY: key,
    ...env,
  };
  return Object.fromEntries(Object.entries(all).filter(([, value]) => value !== null && value !== undefined));
}

/**
 * Runs the built executable with no terminal, in `dir`, which also holds its state; a fresh one unless given.
 * An argument may be a contract or a signer, for its address. The promise has the process as `child`.
 */
export function cli(url, args, { dir = scratch(), ...options } = {}) {
  const words = args.map((arg) => String(arg.target ?? arg.address ?? arg));
  const child = spawn(process.execPath, [BIN, ...words], {
    cwd: dir,
    env: environment(url, { dir, ...options }),
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const read = async (stream) => Buffer.concat(await stream.toArray()).toString();
  const closed = new Promise((done) => child.on('close', (code, signal) => done(code ?? signal)));
  const done = Promise.all([closed, read(child.stdout), read(child.stderr)]).then(([code, stdout, stderr]) => ({
    code,
    stdout,
    stderr,
    /** Both streams. */
    output: stdout + stderr,
    json() {
      if (!stdout) throw new Error(`no output (exit ${code}): ${stderr}`);
      return JSON.parse(stdout);
    },
  }));
  return Object.assign(done, { child });
}

/** Like `cli`, but any exit code other than 0 fails the test with the run's output. */
export async function ok(url, args, options) {
  const run = await cli(url, args, options);
  if (run.code !== 0) throw new Error(`stuck-funds ${args[0]} ended with ${run.code}:\n${run.output}`);
  return run;
}

/** The JSON report of a scan, with `holding(token, id)` to pick from its first contract; null is the native coin. */
export async function scan(url, contract, flags = [], options = {}) {
  const run = await cli(url, ['scan', contract, '--json', ...flags], options);
  const report = run.json();
  if (report.error) throw new Error(run.stderr);
  const { holdings } = report.contracts[0];
  const holding = (token, id) =>
    holdings.find(
      (held) => held.token === (token?.target ?? token) && (id === undefined || held.tokenId === String(id)),
    );
  return { ...report, code: run.code, stderr: run.stderr, holdings, holding };
}
