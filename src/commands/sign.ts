import { type SignDetails, sign } from '../operations/writes/sign';
import type { CommandContext } from './shared/context';
import type { WriteFlags } from './shared/flags';
import { write } from './shared/write';

interface Flags extends WriteFlags {
  signOnly?: boolean;
  overrides?: string;
}

export function run(context: CommandContext, [file]: [string], flags: Flags): Promise<number> {
  return write<SignDetails>(
    context,
    flags,
    (options) => sign(context.client, file, { ...options, signOnly: flags.signOnly, overridesFile: flags.overrides }),
    {
      idle: 'The Safe has executed it already.',
      closing: ({ plan, details }) =>
        plan.status === 'done' && details.queuedCalls > 0
          ? 'The calls now wait in a queue, and have not been made. Whoever planned them runs stuck-funds resume when they are due.'
          : undefined,
    },
  );
}
