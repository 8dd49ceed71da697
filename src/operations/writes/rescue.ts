import { contextOf } from '../shared/context';
import { planOnly } from '../shared/plan-only';
import { runWrite } from '../shared/run-write';
import type { Client } from '../types';
import { rescueWrite } from './rescue/rescue-write';
import type {
  Contracts,
  Plan,
  RescueDestination,
  RescueOptions,
  WithSending,
  WriteResult,
} from './types';

/**
 * Moves all that is stuck in one contract or several, as one plan. What cannot be moved is in the
 * plan's `omissions`.
 */
export async function rescue(
  client: Client,
  contracts: Contracts,
  options: WithSending<Omit<RescueOptions, 'to'> & RescueDestination>,
): Promise<WriteResult> {
  const context = contextOf(client);
  const write = await rescueWrite(context, contracts, options, { strict: true });
  return runWrite(context, options, write);
}

/** The same as a plan, for `send`. */
export async function planRescue(
  client: Client,
  contracts: Contracts,
  options: RescueOptions,
): Promise<Plan> {
  const context = contextOf(client);
  return planOnly(context, options, await rescueWrite(context, contracts, options));
}
