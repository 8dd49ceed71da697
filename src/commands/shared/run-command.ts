import { OpenQuestionsError, StuckFundsError } from '../../model/errors';
import { count, groupDigits } from '../../model/utils/text';
import { callsUsed, createClient } from '../../operations/client';
import type { Client } from '../../operations/types';
import { errorReport, errorText } from '../../report/text/error-text';
import { howToAnswer } from '../../report/text/question-text';
import type { CommandContext } from './context';
import { type CommonFlags, clientOptions } from './flags';
import { askToCrawl } from './prompts';
import { type Io, Terminal } from './terminal';

export interface Command {
  /** The command works where the config is missing or broken. */
  withoutConfig?: boolean;
  run(context: CommandContext, args: never, flags: never): Promise<number>;
}

function describeCalls(used: Record<string, number>): string {
  const total = Object.values(used).reduce((a, b) => a + b, 0);
  const hosts = Object.entries(used).map(([host, calls]) => `${groupDigits(calls)} to ${host}`);
  const byHost = hosts.length > 1 ? `: ${hosts.join(', ')}` : '';
  return `Used ${count(total, 'call')}${byHost}.`;
}

/** Runs a command, reports whatever goes wrong, and returns the exit code. */
export async function runCommand(
  load: () => Promise<Command>,
  args: unknown[],
  flags: CommonFlags & { format?: string; yes?: boolean },
  io: Io,
): Promise<number> {
  const { env } = io;
  const terminal = new Terminal(io, flags.verbose === true);
  if (terminal.interactive && !flags.yes) terminal.confirmCalls = () => askToCrawl(terminal);
  const json = flags.json === true || flags.format === 'json';
  function fail(error: unknown): number {
    const report = errorReport(error);
    terminal.tell(errorText(report, terminal.err));
    const questions = error instanceof OpenQuestionsError ? error.questions : undefined;
    if (questions) terminal.tell(`\n${howToAnswer(questions, terminal.err)}`);
    if (json && !terminal.answered) terminal.json({ error: report, questions });
    const isUnexpected = !(error instanceof StuckFundsError);
    if (isUnexpected) {
      for (const line of String((error as Error).stack).split('\n')) terminal.trace?.(line);
    }
    return report.exitCode;
  }
  if (io === process) {
    // With plenty of memory about, V8 lets the heap grow to four times what is live. A long scan
    // does not need that.
    const limitHeapGrowth = (): void =>
      require('node:v8').setFlagsFromString('--heap-growing-percent=15');
    setTimeout(limitHeapGrowth, 1000).unref();
    process.on('uncaughtException', (error) => process.exit(fail(error)));
  }
  let client: Client | undefined;
  try {
    const command = await load();
    const settings = command.withoutConfig ? { config: false as const } : clientOptions(flags, env);
    client = await createClient({ ...settings, observer: terminal });
    return await command.run({ client, terminal, env, json }, args as never, flags as never);
  } catch (error) {
    return fail(error);
  } finally {
    terminal.clearProgress();
    if (client && flags.verbose) terminal.note(describeCalls(await callsUsed(client)));
  }
}
