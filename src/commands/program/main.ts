import { type Command, CommanderError } from 'commander';
import { EXIT } from '../../model/errors';
import type { CommandName } from '../bundles/all';
import type { Io } from '../shared/terminal';
import { buildProgram } from './program';

/** 64 hex digits, all that follows the scheme of a URL, and the value in `--flag=value`. */
const MAY_BE_SECRET = /(0x)?[0-9a-f]{64}|(?<=:\/\/)\S+|(?<=--[\w-]+=)[^\s']+/gi;
/** Control and invisible characters, apart from a line feed. */
const CONTROL_CHARACTERS = /[^\P{C}\n]/gu;
/** An option that every command takes: `--network`, `--network=base`. */
const COMMON_OPTION =
  /^(-r|--(rpc-url|rpc-timeout|explorer|network|config|state-dir|json|verbose)(=.*)?)$/;

/** Commander quotes what it was given, which may be a key in the wrong place. */
const withoutSecrets = (text: string): string =>
  text.replace(MAY_BE_SECRET, '***').replace(CONTROL_CHARACTERS, '');

/** Common options may also stand before the command: `--network base scan`. */
function withCommandFirst(args: string[]): string[] {
  let at = 0;
  while (COMMON_OPTION.test(args[at] ?? '')) {
    const option = args[at] as string;
    const isOneWord = option.includes('=') || option === '--json' || option === '--verbose';
    at += isOneWord ? 1 : 2;
  }
  if (at >= args.length || args.includes('--')) return args;
  return [...args.slice(at), ...args.slice(0, at)];
}

async function loadAndRun(
  name: CommandName,
  values: unknown[],
  options: object,
  io: Io,
): Promise<number> {
  if (name === 'scan' && Object.hasOwn(options, 'quick')) {
    const { load, runCommand } = await import('../bundles/quick-scan');
    return runCommand(load, values, options, io);
  }
  const { COMMANDS, loadCensus, runCommand } = await import('../bundles/all');
  const isCensus = name === 'scan' && Object.hasOwn(options, 'everywhere');
  return runCommand(isCensus ? loadCensus : COMMANDS[name], values, options, io);
}

function adviceAfter(message: string, program: Command, args: string[]): string {
  if (message.includes('--private-key')) {
    return 'No flag takes a key. Set STUCK_FUNDS_PRIVATE_KEY, or use --keystore, --interactive or --ledger.';
  }
  const typedCommand = program.commands.find((command) => args.includes(command.name()));
  if (!typedCommand) return 'See: stuck-funds --help';
  return `See: stuck-funds ${typedCommand.name()} --help`;
}

function reportBadUsage(error: CommanderError, program: Command, args: string[], io: Io): void {
  const text = withoutSecrets(error.message).replace(/^error: /, '');
  const [message = '', why = null] = text.split('\n');
  const next = adviceAfter(message, program, args);
  io.stderr.write(`error: ${[message, why, next].filter(Boolean).join('\n  ')}\n`);
  if (!args.includes('--json')) return;
  const report = { error: { message, why, next, exitCode: EXIT.usage } };
  io.stdout.write(`${JSON.stringify(report, null, 2)}\n`);
}

/** Runs one command line, and returns its exit code. */
export async function main(args: string[], io: Io): Promise<number> {
  let code: number = EXIT.done;
  const program = buildProgram(
    async (name, values, options) => {
      code = await loadAndRun(name, values, options, io);
    },
    (command) =>
      command.exitOverride().configureOutput({
        outputError(): void {},
        writeOut: (text) => io.stdout.write(text),
        writeErr: (text) => io.stderr.write(text),
      }),
  );
  try {
    await program.parseAsync(withCommandFirst(args), { from: 'user' });
    return code;
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    // Commander also throws once it has printed the help or the version.
    if (error.exitCode === 0) return EXIT.done;
    if (error.code !== 'commander.help') reportBadUsage(error, program, args, io);
    return EXIT.usage;
  }
}
