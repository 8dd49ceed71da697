import { fstatSync, writeFileSync } from 'node:fs';
import { main } from './commands/program/main';
import { EXIT } from './model/errors';

export { main };

/**
 * Whatever cannot be written ends the run with 1, but stops nothing: a plan must not be left half
 * sent.
 */
function watchStdout(): void {
  let failure: string | undefined;
  function note({ code = 'an error' }: NodeJS.ErrnoException): void {
    // A reader that has gone, as `head` does, has all that it wants.
    if (code !== 'EPIPE') failure ??= code;
  }
  process.stdout.on('error', note);
  // Node's own stream for a file drops the rest of a write that only partly fitted.
  if (fstatSync(1).isFile()) {
    process.stdout.write = (text: string | Uint8Array): boolean => {
      try {
        writeFileSync(1, text);
      } catch (error) {
        note(error as NodeJS.ErrnoException);
      }
      return true;
    };
  }
  process.on('exit', () => {
    if (!failure) return;
    const why = failure === 'ENOSPC' ? 'The disk is full.' : `The system said ${failure}.`;
    const next =
      'Make room, or write it elsewhere. Anything that the command sent has been sent all the same.';
    process.stderr.write(`error: the output could not be written whole\n  ${why}\n  ${next}\n`);
    process.exitCode = EXIT.failed;
  });
}

/** Runs this process's command line. */
export async function start(): Promise<void> {
  watchStdout();
  process.stderr.on('error', () => {});
  process.exitCode = await main(process.argv.slice(2), process);
}
