import { lock } from '../operations/writes/disallow-list';
import type { CommandContext } from './shared/context';
import type { WriteFlags } from './shared/flags';
import { write } from './shared/write';

export function run(
  context: CommandContext,
  [which, contract]: ['allow' | 'disallow', string],
  flags: WriteFlags,
): Promise<number> {
  return write(context, flags, (options) => lock(context.client, contract, which, options), {
    phrase: 'lock for ever',
  });
}
