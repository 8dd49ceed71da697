import { pin } from '../../chain/chain';
import type { Overrides } from '../../model/refunds/overrides';
import { requireKnownTransfers } from '../../plan/payouts/check-overrides';
import type { OverrideOptions } from '../types';
import type { Context } from './context';
import { loadOverrides } from './load-overrides';

/**
 * For a plan or a list that has been made. Its recipients stand, so only the rows' answers will
 * count.
 */
export async function loadAnswers(context: Context, options: OverrideOptions): Promise<Overrides> {
  const overrides = await loadOverrides(context, options);
  if (overrides.length > 0) {
    const at = await pin(await context.chain());
    await requireKnownTransfers(at, overrides, []);
  }
  return overrides;
}
