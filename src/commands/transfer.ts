import { transfer } from '../operations/writes/transfer';
import type { CommandContext } from './shared/context';
import type { WriteFlags } from './shared/flags';
import { write } from './shared/write';

interface Flags extends WriteFlags {
  data?: string;
  call?: string[];
  owner?: string;
  unsafeRecipient?: boolean;
}

export function run(
  context: CommandContext,
  [token, to, amount]: [string, string, string],
  flags: Flags,
): Promise<number> {
  const { data, call, owner, unsafeRecipient } = flags;
  const request = { token, to, amount: amount.trim(), data, call, owner, unsafeRecipient };
  return write(context, flags, (options) => transfer(context.client, { ...request, ...options }));
}
