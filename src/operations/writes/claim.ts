import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { readTreeFile } from '../../input/tree-file';
import type { Plan as Steps } from '../../model/plan';
import { planClaim as planSteps } from '../../plan/distributor/claim';
import { writeTreeFile } from '../../send/distributor';
import { journalsOf } from '../../send/journals';
import { journalledRefunds } from '../../send/recovery/journalled-refunds';
import type { Journal } from '../../store/journal';
import { type Context, contextOf } from '../shared/context';
import { loadAnswers } from '../shared/load-answers';
import { planOnly } from '../shared/plan-only';
import { runWrite, type Write } from '../shared/run-write';
import type { Client } from '../types';
import type { ClaimOptions, Plan, PlanOptions, WithSending, WriteResult } from './types';

/** The journal of the plan that wrote a list has all of its entries. */
async function restoreList(context: Context, path: string): Promise<void> {
  const journals = await journalsOf(await context.chain(), context.stateDir);
  const wroteIt = ({ plan, header }: Journal): boolean =>
    plan.distributor?.treeFile === path &&
    plan.distributor.address !== header.plan.distributor?.address;
  const journal = journals.findLast(wroteIt);
  if (!journal) return;
  writeTreeFile(journal.plan);
  context.observer.note(`${path} was missing, and has been written again from the journal.`);
}

async function claimWrite(
  context: Context,
  path: string,
  options: Omit<ClaimOptions, keyof PlanOptions>,
): Promise<Write> {
  if (!existsSync(path)) await restoreList(context, resolve(path));
  const list = readTreeFile(path);
  const recipients = await context.addresses(options.recipients ?? [], '--recipient');
  const overrides = await loadAnswers(context, options);
  return {
    intent: ['claim', list.distributor, recipients.toSorted()],
    repeatable: true,
    answers: overrides,
    async plan(planning): Promise<Steps> {
      const { at, journals } = planning;
      const { journalled = [] } = journalledRefunds(journals, list.distributor);
      const madeBy = journals.find(
        ({ plan }) => plan.subject && plan.distributor?.address === list.distributor,
      )?.plan;
      const refundFacts = { overrides, refundWallets: context.refundWallets, journalled, madeBy };
      return planSteps(at, {
        ...planning,
        ...list,
        ...refundFacts,
        file: resolve(path),
        recipients,
      });
    },
  };
}

/**
 * Has a distributor pay what is left of the list in this file. Any account may sign, and pays only
 * the gas.
 */
export async function claim(
  client: Client,
  file: string,
  options: WithSending<ClaimOptions>,
): Promise<WriteResult> {
  const context = contextOf(client);
  return runWrite(context, options, await claimWrite(context, file, options));
}

/** The same as a plan, for `send`. */
export async function planClaim(
  client: Client,
  file: string,
  options: ClaimOptions = {},
): Promise<Plan> {
  const context = contextOf(client);
  return planOnly(context, options, await claimWrite(context, file, options));
}
