import { CommanderError } from 'commander';
import { EXIT } from '../../model/errors';
import type { Io } from '../shared/terminal';
import { buildProgram } from './program';

/** Commander quotes what it was given, which may be a key in the wrong place. */
const withoutSecrets = (text: string): string =>
  text
    .replace(/(0x)?[0-9a-f]{64}|(?<=:\/\/)\S+|(?<=--[\w-]+=)[^\s']+/gi, '***')
    .replace(/[^\P{C}\n]/gu, '');

/** Options that every command takes may also stand before its name. */
function withCommandFirst(args: string[]): string[] {
  let at = 0;
  while (
    /^(-r|--(rpc-url|rpc-timeout|explorer|network|config|state-dir|json|verbose)(=.*)?)$/.test(
      args[at] ?? '',
    )
  ) {
    at += /=|^--(json|verbose)$/.test(args[at] ?? '') ? 1 : 2;
  }
  return at >= args.length || args.includes('--')
    ? args
    : [...args.slice(at), ...args.slice(0, at)];
}

/** Runs one command line, and returns its exit code. */
export async function main(args: string[], io: Io): Promise<number> {
  let code: number = EXIT.done;
  const program = buildProgram(
    async (name, values, options) => {
      if (name === 'scan' && Object.hasOwn(options, 'quick')) {
        const { load, runCommand } = await import('../bundles/quick-scan');
        code = await runCommand(load, values, options, io);
      } else if (name === 'scan' && Object.hasOwn(options, 'everywhere')) {
        const { loadCensus, runCommand } = await import('../bundles/all');
        code = await runCommand(loadCensus, values, options, io);
      } else {
        const { COMMANDS, runCommand } = await import('../bundles/all');
        code = await runCommand(COMMANDS[name], values, options, io);
      }
    },
    (command) =>
      command.exitOverride().configureOutput({
        outputError() {},
        writeOut: (text) => io.stdout.write(text),
        writeErr: (text) => io.stderr.write(text),
      }),
  );
  try {
    await program.parseAsync(withCommandFirst(args), { from: 'user' });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    code = error.exitCode === 0 ? EXIT.done : EXIT.usage;
    if (error.exitCode === 0 || error.code === 'commander.help') return code;
    const [message = '', why = null] = withoutSecrets(error.message)
      .replace(/^error: /, '')
      .split('\n');
    const typedCommand = program.commands.find((command) => args.includes(command.name()));
    const next = /--private-key/.test(message)
      ? 'No flag takes a key. Set STUCK_FUNDS_PRIVATE_KEY, or use --keystore, --interactive or --ledger.'
      : `See: stuck-funds ${typedCommand ? `${typedCommand.name()} ` : ''}--help`;
    io.stderr.write(`error: ${[message, why, next].filter(Boolean).join('\n  ')}\n`);
    if (args.includes('--json'))
      io.stdout.write(
        `${JSON.stringify({ error: { message, why, next, exitCode: EXIT.usage } }, null, 2)}\n`,
      );
  }
  return code;
}
