import { errorReport, errorText } from '../report/error-text';
import { type CommonOptions, Context } from './shared/context';
import { Terminal } from './shared/terminal';

interface Command {
  run(context: Context, args: never, options: never): Promise<number>;
}

const COMMANDS = {
  scan: () => import('./scan'),
  release: () => import('./release'),
  rescue: () => import('./rescue'),
  disallow: () => import('./disallow'),
  lock: () => import('./lock'),
  deploy: () => import('./deploy'),
  upgrade: () => import('./upgrade'),
  recipients: () => import('./recipients'),
  transfer: () => import('./transfer'),
  audit: () => import('./audit'),
  resume: () => import('./resume'),
  accounts: () => import('./accounts'),
  init: () => import('./init'),
  demo: () => import('./demo'),
} satisfies Record<string, () => Promise<Command>>;

export type CommandName = keyof typeof COMMANDS;

/** These work where the config is missing or broken. */
const WITHOUT_CONFIG: string[] = ['demo', 'init'];

/** Runs a command, reports whatever goes wrong, and returns the exit code. */
export async function runCommand(
  name: CommandName,
  args: unknown[],
  options: CommonOptions & { format?: string },
): Promise<number> {
  const terminal = new Terminal(process.env, options.verbose === true);
  const json = options.json === true || options.format === 'json';
  function fail(error: unknown): number {
    const report = errorReport(error);
    terminal.tell(errorText(report, terminal.err));
    if (json && !terminal.answered) terminal.json({ error: report });
    if (report.message.includes('unexpected'))
      for (const line of String((error as Error).stack).split('\n')) terminal.trace?.(line);
    return report.exitCode;
  }
  // With plenty of memory about, V8 lets the heap grow to four times what is live. A long scan does not need that.
  setTimeout(() => require('node:v8').setFlagsFromString('--heap-growing-percent=15'), 1000).unref();
  process.on('uncaughtException', (error) => process.exit(fail(error)));
  try {
    const context = await Context.create({ ...options, json }, process.env, terminal, !WITHOUT_CONFIG.includes(name));
    const command: Command = await COMMANDS[name]();
    return await command.run(context, args as never, options as never);
  } catch (error) {
    return fail(error);
  } finally {
    terminal.clearProgress();
  }
}
