import { InputError } from '../../model/errors';
import type { PlanReport } from '../../model/reports/plan-report';
import { planReport, unsent } from '../../report/plan-json';
import { outcomeOf } from '../../send/execute-plan';
import { signingOf } from '../../send/session';
import { quotePlan, requireFunds } from '../../send/transactions/quote';
import { contextOf } from '../shared/context';
import { plans } from '../shared/plan-only';
import { noDetails, requireConsent, runJournal, whileSending } from '../shared/sending';
import type { Client } from '../types';
import type { Plan, WriteOptions } from './types';

/**
 * Signs and sends a plan through the journal, and verifies it by balances. Check the result's `status`.
 * Sending the same plan again finishes it, or returns how it ended; it never pays twice.
 */
export async function send(client: Client, plan: Plan, options: Omit<WriteOptions, 'onPlan'>): Promise<PlanReport> {
  const context = contextOf(client);
  const { steps, intent } = plans.get(plan) ?? {};
  if (!steps || !intent || steps.chainId !== (await context.chain()).id) {
    throw new InputError('this is not a plan for this chain', {
      next: 'Pass the very object that a plan function returned.',
    });
  }
  if (options.dryRun) return planReport(unsent(steps));
  return whileSending(context, options, async (sending) => {
    const { chain, journalLock, settings } = sending;
    const begun = journalLock.journals.find(({ header }) => header.intent === intent);
    if (begun?.closed) return planReport(outcomeOf(begun));
    const quote = begun ? undefined : await quotePlan(chain, steps.steps, signingOf(settings), settings);
    if (quote) await requireFunds(chain, steps, quote, settings);
    await requireConsent(options, quote ? { kind: 'send', transactions: quote.transactions } : { kind: 'finish' });
    const journal = begun ?? (await journalLock.begin(steps, intent, settings));
    return (await runJournal({ ...sending, settings: { ...settings, isNamed: true } }, journal, options, noDetails))
      .plan;
  });
}
