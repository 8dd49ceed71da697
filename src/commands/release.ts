import { parseInteger } from '../input/amount';
import { refusal } from '../input/typed-text';
import { release } from '../operations/writes/release';
import type { CommandContext } from './shared/context';
import { historyOptions, type ScanningFlags, type WriteFlags } from './shared/flags';
import { write } from './shared/write';

interface Flags extends WriteFlags, ScanningFlags {
  token: string;
  to: string;
  id?: string;
  amount?: string;
  all?: boolean;
  enable?: boolean;
  unsafeReleaseOwed?: boolean;
  unsafeRecipient?: boolean;
}

export function run(context: CommandContext, [contract]: [string], flags: Flags): Promise<number> {
  const { token, to, enable, unsafeReleaseOwed, unsafeRecipient } = flags;
  if (flags.amount === 'all') {
    throw refusal('--amount', '"all" is not an amount', { next: 'Give a number, or use --all.' });
  }
  const request = {
    ...historyOptions(flags),
    token,
    to,
    enable,
    unsafeReleaseOwed,
    unsafeRecipient,
    tokenId: flags.id === undefined ? undefined : parseInteger(flags.id, '--id'),
    amount: flags.all ? 'all' : flags.amount,
  };
  return write(
    context,
    flags,
    (options) => release(context.client, contract, { ...request, ...options }),
    { gapsOnlyWarn: true },
  );
}
