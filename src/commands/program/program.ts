import { Command } from 'commander';
import { version } from '../../../package.json';
import { commandAdder, type RunCommand } from './add-command';
import { addFinding } from './finding';
import { addManaging } from './managing';
import { addReturning } from './returning';
import { addSettingUp } from './setting-up';

const CLOSING = `
Start with:  stuck-funds demo
Each command has its own help, with examples:  stuck-funds scan --help

Exit codes: 0 done, 1 failed or partly done, 2 bad input, 3 audit or verify
has findings, 4 not everything could be read.`;

/** The whole command line. `run` is called with the command that was chosen. */
export function buildProgram(
  run: RunCommand,
  configure: (program: Command) => Command = (program) => program,
): Command {
  const program = configure(new Command('stuck-funds'))
    .description('Find the funds that people sent to a contract by mistake, and return them.')
    .configureHelp({ subcommandTerm: (command) => command.name() })
    .version(version)
    .addHelpText('after', CLOSING);
  const add = commandAdder(program, run);

  program.commandsGroup('Find stuck funds:');
  addFinding(add);
  program.commandsGroup('Return them:');
  addReturning(add);
  program.commandsGroup('Deploy and manage contracts:');
  addManaging(program, add);
  program.commandsGroup('Set up:');
  addSettingUp(program, add);
  program.helpCommand(true);
  // The completion scripts call this.
  program
    .command('config-names', { hidden: true })
    .argument('<addresses|networks>')
    .argument('[words...]')
    .action((...args) => run('names', args.slice(0, 2), {}));
  return program;
}
