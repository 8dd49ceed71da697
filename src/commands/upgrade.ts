import type { WriteResult } from '../operations/writes/types';
import { type UpgradeDetails, upgrade } from '../operations/writes/upgrade';
import type { CommandContext } from './shared/context';
import type { WriteFlags } from './shared/flags';
import { write } from './shared/write';

interface Flags extends WriteFlags {
  proxy: string;
  implementation: string;
  call?: string[];
  reference?: string;
  unsafeSkipStorageCheck?: boolean;
  unsafeAllow?: string[];
}

function closing({ plan, details }: WriteResult<UpgradeDetails>): string | undefined {
  if (!details.rollback || plan.steps.at(-1)?.status !== 'done') return undefined;
  return `The proxy now runs ${details.implementation}.\nTo roll back: ${details.rollback}`;
}

export function run(context: CommandContext, _: [], flags: Flags): Promise<number> {
  const { proxy, implementation, call, reference, unsafeSkipStorageCheck, unsafeAllow } = flags;
  const request = { implementation, call, reference, unsafeSkipStorageCheck, unsafeAllow };
  return write<UpgradeDetails>(
    context,
    flags,
    (options) => upgrade(context.client, proxy, { ...request, ...options }),
    { closing },
  );
}
