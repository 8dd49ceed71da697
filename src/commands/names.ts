import { EXIT } from '../model/errors';
import { configNames } from '../operations/config-names';
import type { CommandContext } from './shared/context';

export const withoutConfig = true;

/** What the completion scripts ask for. `words` are those of the command line so far. */
export async function run(
  { terminal, env }: CommandContext,
  [kind, words]: [string, string[]],
): Promise<number> {
  const valueOfFlag = (flag: string): string | undefined =>
    words.findLast((_, at) => words[at - 1] === flag) ??
    words.findLast((word) => word.startsWith(`${flag}=`))?.slice(flag.length + 1);
  const names = await configNames({
    config: valueOfFlag('--config'),
    network: valueOfFlag('--network'),
    env,
  });
  const wanted = kind === 'networks' ? names.networks : names.addresses;
  for (const name of wanted) terminal.print(name);
  return EXIT.done;
}
