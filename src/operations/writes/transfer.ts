import { parseBytes, parseCall } from '../../input/abi-values';
import { planTransfer as planSteps } from '../../plan/transfer';
import { type Context, contextOf } from '../shared/context';
import { planOnly } from '../shared/plan-only';
import { amountIntent, runWrite, type Write } from '../shared/run-write';
import type { Client } from '../types';
import type { Plan, PlanOptions, TransferOptions, WithSending, WriteResult } from './types';

async function transferWrite(
  context: Context,
  options: Omit<TransferOptions, keyof PlanOptions>,
): Promise<Write> {
  const { amount, data, unsafeRecipient } = options;
  const request = {
    token: await context.token(options.token, 'the token'),
    to: await context.address(options.to, 'the recipient'),
    amount,
    data: data === undefined ? undefined : parseBytes(data, '--data'),
    call: await parseCall((text, where) => context.address(text, where), options.call),
    owner: await context.optionalAddress(options.owner, '--owner'),
  };
  return {
    intent: ['transfer', { ...request, amount: amountIntent(amount) }],
    plan: (planning) => planSteps(planning.at, { ...planning, ...request, unsafeRecipient }),
  };
}

/** Sends the signer's own tokens. Rejects if they would be stuck. */
export async function transfer(
  client: Client,
  options: WithSending<TransferOptions>,
): Promise<WriteResult> {
  const context = contextOf(client);
  return runWrite(context, options, await transferWrite(context, options));
}

/** The same as a plan, for `send`. */
export async function planTransfer(client: Client, options: TransferOptions): Promise<Plan> {
  const context = contextOf(client);
  return planOnly(context, options, await transferWrite(context, options));
}
