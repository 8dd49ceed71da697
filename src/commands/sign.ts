import { sign } from '../operations/writes/sign';
import type { CommandContext } from './shared/context';
import type { WriteFlags } from './shared/flags';
import { write } from './shared/write';

interface Flags extends WriteFlags {
  signOnly?: boolean;
}

export function run(context: CommandContext, [file]: [string], flags: Flags): Promise<number> {
  return write(context, flags, (options) => sign(context.client, file, { ...options, signOnly: flags.signOnly }), {
    idle: 'The Safe has executed it already.',
  });
}
