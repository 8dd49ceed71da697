import { spawn } from 'node:child_process';
import { BIN, environment, finished, okWith, scanWith, scratch, wordsOf } from './cli';

/** As `./cli` does, but as a process of its own, which the promise has as `child`. */
export function cli(url, args, { dir = scratch(), ...options } = {}) {
  const child = spawn(process.execPath, [BIN, ...wordsOf(args)], {
    cwd: dir,
    env: environment(url, { dir, ...options }),
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const read = async (stream) => Buffer.concat(await stream.toArray()).toString();
  const closed = new Promise((done) => child.on('close', (code, signal) => done(code ?? signal)));
  const done = Promise.all([closed, read(child.stdout), read(child.stderr)]).then((parts) => finished(...parts));
  return Object.assign(done, { child });
}

export const [ok, scan] = [okWith(cli), scanWith(cli)];
