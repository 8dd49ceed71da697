import { type Command, Help } from 'commander';
import type { CommandName } from '../bundles/all';

export type RunCommand = (name: CommandName, args: unknown[], options: object) => Promise<void>;

export interface About {
  /** For the list of commands. */
  summary: string;
  /** For its own help, in whole sentences. */
  description: string;
  examples: string[];
}

/** Its help gives the examples before the options. */
export function described(command: Command, { summary, description, examples }: About): Command {
  const shown = `Examples:\n${examples.map((example) => `  stuck-funds ${example}`).join('\n')}\n\n`;
  return command
    .summary(summary)
    .description(description)
    .configureHelp({
      formatHelp: (own, helper) =>
        Help.prototype.formatHelp
          .call(helper, own, helper)
          .replace(/^(?=\S.*:\n {2})/m, () => shown),
    });
}

/** `sub` is a parent and a name under it. A subcommand's own name is its first argument. */
export type AddCommand = (name: CommandName, about: About, sub?: [Command, string]) => Command;

export const commandAdder =
  (program: Command, run: RunCommand): AddCommand =>
  (name, about, sub) =>
    described((sub?.[0] ?? program).command(sub?.[1] ?? name), about).action(function (
      this: Command,
    ) {
      return run(name, [...(sub ? [sub[1]] : []), ...this.processedArgs], this.opts());
    });
