import { claim } from '../operations/writes/claim';
import type { CommandContext } from './shared/context';
import type { WriteFlags } from './shared/flags';
import { write } from './shared/write';

interface Flags extends WriteFlags {
  recipient?: string[];
}

export function run(context: CommandContext, [file]: [string], flags: Flags): Promise<number> {
  return write(context, flags, (options) => claim(context.client, file, { ...options, recipients: flags.recipient }), {
    idle: 'The distributor has paid them all.',
  });
}
