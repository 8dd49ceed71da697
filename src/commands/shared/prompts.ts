import { cancelled } from '../../model/errors';
import type { Terminal } from './terminal';

type Prompts = typeof import('@inquirer/prompts');

/** Runs a prompt on stderr, and turns Ctrl-C into a plain refusal. */
export async function ask<T>(
  terminal: Terminal,
  prompt: (prompts: Prompts, on: { output: NodeJS.WritableStream }) => Promise<T>,
): Promise<T> {
  terminal.clearProgress();
  terminal.isAsking = true;
  try {
    return await prompt(await import('@inquirer/prompts'), { output: terminal.io.stderr });
  } catch (error) {
    if ((error as Error).name === 'ExitPromptError') throw cancelled();
    throw error;
  } finally {
    terminal.isAsking = false;
  }
}

export const askToCrawl = (terminal: Terminal): Promise<boolean> =>
  ask(terminal, ({ confirm }, on) =>
    confirm(
      { message: 'Make that many calls? If not, the scan ends with a gap.', default: false },
      on,
    ),
  );
