import { type Command, Help } from 'commander';
import type { CommandName } from '../bundles/all';

/** The place before the first heading of a help text, such as "Arguments:". */
const BEFORE_FIRST_SECTION = /^(?=\S.*:\n {2})/m;

export type RunCommand = (name: CommandName, args: unknown[], options: object) => Promise<void>;

export interface About {
  /** For the list of commands. */
  summary: string;
  /** For its own help, in whole sentences. */
  description: string;
  examples: string[];
}

/** Gives a command its help, in which the examples come before the options. */
export function described(command: Command, { summary, description, examples }: About): Command {
  const lines = examples.map((example) => `  stuck-funds ${example}`);
  const shown = `Examples:\n${lines.join('\n')}\n\n`;
  return command
    .summary(summary)
    .description(description)
    .configureHelp({
      formatHelp: (subject, helper) =>
        Help.prototype.formatHelp
          .call(helper, subject, helper)
          .replace(BEFORE_FIRST_SECTION, () => shown),
    });
}

/** A subcommand's own name is its first argument: `disallow add` runs `disallow` with "add". */
export type AddCommand = (
  name: CommandName,
  about: About,
  subcommand?: [parent: Command, name: string],
) => Command;

export function commandAdder(program: Command, run: RunCommand): AddCommand {
  return (name, about, subcommand) => {
    const [parent, typedName] = subcommand ?? [program, name];
    const leadingArgs = subcommand ? [typedName] : [];
    const command = described(parent.command(typedName), about);
    return command.action(() =>
      run(name, [...leadingArgs, ...command.processedArgs], command.opts()),
    );
  };
}
