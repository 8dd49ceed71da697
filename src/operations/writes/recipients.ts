import { pin } from '../../chain/chain';
import { checksum } from '../../model/address';
import { planRecipients as planSteps, readRecipients } from '../../plan/shipped/recipients';
import { type Context, contextOf } from '../shared/context';
import { planOnly } from '../shared/plan-only';
import { runWrite, type Write } from '../shared/run-write';
import type { Client } from '../types';
import type { Plan, PlanOptions, WriteOptions, WriteResult } from './types';

export interface RecipientsReport {
  schema: 1;
  chainId: number;
  block: number;
  token: string;
  recipients: string[];
}

export async function getRecipients(client: Client, address: string): Promise<RecipientsReport> {
  const context = contextOf(client);
  const token = await context.address(address, 'the token');
  const at = await pin(await context.chain());
  const listed = (await readRecipients(at, token)).map(checksum);
  return { schema: 1, chainId: at.id, block: at.block, token: checksum(token), recipients: listed };
}

async function recipientsWrite(
  context: Context,
  address: string,
  action: 'add' | 'remove',
  given: string[],
): Promise<Write> {
  const token = await context.address(address, 'the token');
  const addresses = await context.addresses(given, 'the recipient');
  return {
    intent: ['recipients', action, token, addresses],
    plan: (planning) => planSteps(planning.at, token, action, addresses, planning),
  };
}

/** Changes the contracts that a GuardedToken may be sent to. */
export async function changeRecipients(
  client: Client,
  token: string,
  action: 'add' | 'remove',
  addresses: string[],
  options: WriteOptions = {},
): Promise<WriteResult> {
  const context = contextOf(client);
  return runWrite(context, options, await recipientsWrite(context, token, action, addresses));
}

/** The same as a plan, for `send`. */
export async function planRecipients(
  client: Client,
  token: string,
  action: 'add' | 'remove',
  addresses: string[],
  options: PlanOptions = {},
): Promise<Plan> {
  const context = contextOf(client);
  return planOnly(context, options, await recipientsWrite(context, token, action, addresses));
}
