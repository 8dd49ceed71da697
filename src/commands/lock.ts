import { planLock } from '../plan/lists';
import type { Context } from './shared/context';
import type { WriteOptions } from './shared/sending';
import { runWrite } from './shared/write';

export async function run(
  context: Context,
  [lock, typed]: ['allow' | 'disallow', string],
  options: WriteOptions,
): Promise<number> {
  const contract = await context.address(typed, 'the contract');
  return runWrite(context, options, {
    intent: ['lock', lock, contract],
    phrase: 'lock for ever',
    plan: (planning) => planLock(planning.at, contract, lock, planning),
  });
}
