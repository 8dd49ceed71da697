import { resolve } from 'node:path';
import { readTextFile } from '../../input/text-file';
import { parseTreeFile } from '../../input/tree-file';
import { planClaim as planSteps } from '../../plan/distributor/claim';
import { type Context, contextOf } from '../shared/context';
import { planOnly } from '../shared/plan-only';
import { runWrite, type Write } from '../shared/run-write';
import type { Client } from '../types';
import type { ClaimOptions, Plan, PlanOptions, WithSending, WriteResult } from './types';

async function claimWrite(
  context: Context,
  path: string,
  options: Omit<ClaimOptions, keyof PlanOptions>,
): Promise<Write> {
  const list = parseTreeFile(readTextFile(path, "the distributor's list"), path);
  const recipients = await Promise.all((options.recipients ?? []).map((text) => context.address(text, '--recipient')));
  return {
    intent: ['claim', list.distributor, recipients.toSorted()],
    repeatable: true,
    plan: (planning) => planSteps(planning.at, { ...planning, ...list, file: resolve(path), recipients }),
  };
}

/** Has a distributor pay what is left of the list in this file. Any account may sign, and pays only the gas. */
export async function claim(client: Client, file: string, options: WithSending<ClaimOptions>): Promise<WriteResult> {
  const context = contextOf(client);
  return runWrite(context, options, await claimWrite(context, file, options));
}

/** The same as a plan, for `send`. */
export async function planClaim(client: Client, file: string, options: ClaimOptions = {}): Promise<Plan> {
  const context = contextOf(client);
  return planOnly(context, options, await claimWrite(context, file, options));
}
