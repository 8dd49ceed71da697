import { claim } from '../operations/writes/claim';
import type { CommandContext } from './shared/context';
import type { WriteFlags } from './shared/flags';
import { write } from './shared/write';

interface Flags extends WriteFlags {
  recipient?: string[];
  overrides?: string;
}

export function run(context: CommandContext, [file]: [string], flags: Flags): Promise<number> {
  const request = { recipients: flags.recipient, overridesFile: flags.overrides };
  const idle = 'The distributor has paid them all.';
  return write(
    context,
    flags,
    (options) => claim(context.client, file, { ...options, ...request }),
    { idle },
  );
}
