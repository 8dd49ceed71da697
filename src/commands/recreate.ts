import { type RecreateDetails, recreate } from '../operations/writes/recreate';
import type { WriteResult } from '../operations/writes/types';
import { asTyped } from '../report/next-command';
import type { CommandContext } from './shared/context';
import { connectionWords, type WriteFlags } from './shared/flags';
import { write } from './shared/write';

interface Flags extends WriteFlags {
  home: string;
  homeExplorer?: string;
  admin?: string;
  unsafeOldAdmins?: boolean;
}

export function run(context: CommandContext, [address]: [string], flags: Flags): Promise<number> {
  const { home, homeExplorer, admin, unsafeOldAdmins } = flags;
  function closing({ plan, details }: WriteResult<RecreateDetails>): string | undefined {
    const scan = ['stuck-funds scan', details.address, ...connectionWords(flags).map(asTyped)].join(
      ' ',
    );
    if (plan.status !== 'done') return undefined;
    // An idle plan is never shown, and neither are its warnings.
    const warnings = plan.steps.length === 0 ? plan.warnings : [];
    for (const warning of warnings) context.terminal.warn(warning);
    return `Next: ${scan}`;
  }
  return write<RecreateDetails>(
    context,
    flags,
    (options) =>
      recreate(context.client, address, { home, homeExplorer, admin, unsafeOldAdmins, ...options }),
    { idle: 'There is a contract at the address already.', closing },
  );
}
