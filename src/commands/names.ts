import { EXIT } from '../model/errors';
import { configNames } from '../operations/config-names';
import type { CommandContext } from './shared/context';

export const withoutConfig = true;

/** What the completion scripts ask for. `words` are those of the command line so far. */
export async function run(
  { terminal, env }: CommandContext,
  [kind, words]: [string, string[]],
): Promise<number> {
  const given = (flag: string): string | undefined =>
    words.findLast((_, at) => words[at - 1] === flag) ??
    words.findLast((word) => word.startsWith(`${flag}=`))?.slice(flag.length + 1);
  const names = await configNames({ config: given('--config'), network: given('--network'), env });
  for (const name of kind === 'networks' ? names.networks : names.addresses) terminal.print(name);
  return EXIT.done;
}
