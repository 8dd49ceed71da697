import { spawn } from 'node:child_process';
import { stripVTControlCharacters } from 'node:util';
import { onTestFinished } from 'vitest';
import { BIN, environment, scratch } from './cli';

const quote = (word) => `'${String(word.target ?? word.address ?? word).replaceAll("'", `'\\''`)}'`;

/** util-linux's `script` gives the executable a real terminal. */
export const hasPty = process.platform === 'linux';

export function inTerminal(url, args, { dir = scratch(), columns = 120, ...options } = {}) {
  const command = `stty cols ${columns} rows 40; exec ${[process.execPath, BIN, ...args].map(quote).join(' ')}`;
  const env = { TERM: 'xterm', SHELL: '/bin/sh', ...environment(url, { dir, ...options }) };
  const child = spawn('script', ['--quiet', '--return', '--command', command, '/dev/null'], {
    cwd: dir,
    env,
  });
  onTestFinished(() => void child.kill());
  let raw = '';
  let read = 0;
  child.stdout.on('data', (data) => {
    raw += data;
  });
  const screen = () => stripVTControlCharacters(raw).replaceAll('\r', '');
  const ended = new Promise((done) => child.on('close', done));
  return {
    raw: () => raw,
    screen,
    ended,
    /** Waits for new output that contains `prompt`, then types `keys`. */
    async answer(prompt, keys) {
      while (!screen().includes(prompt, read)) {
        if (child.exitCode !== null)
          throw new Error(`it ended before asking "${prompt}":\n${screen()}`);
        await new Promise((later) => setTimeout(later, 20));
      }
      read = screen().length;
      for (const key of [keys].flat()) {
        await new Promise((later) => setTimeout(later, 60));
        child.stdin.write(key);
      }
    },
  };
}
