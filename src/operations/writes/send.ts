import { InputError } from '../../model/errors';
import type { PlanReport } from '../../model/reports/plan-report';
import { planReport, unsentOutcome } from '../../report/plan-json';
import { outcomeOf } from '../../send/execute-plan';
import { signingOf } from '../../send/session';
import { quotePlan, requireFunds } from '../../send/transactions/quote';
import { contextOf } from '../shared/context';
import { plans } from '../shared/plan-only';
import { noDetails, requireConsent, runJournal, whileSending } from '../shared/sending';
import type { Client } from '../types';
import type { Plan, WriteOptions } from './types';

/**
 * Signs and sends a plan through the journal, and verifies it by balances. Check the result's
 * `status`. Sending the same plan again finishes it, or returns how it ended; it never pays twice.
 */
export async function send(
  client: Client,
  plan: Plan,
  options: Omit<WriteOptions, 'onPlan'>,
): Promise<PlanReport> {
  const context = contextOf(client);
  const { steps: prepared, intent } = plans.get(plan) ?? {};
  if (!prepared || !intent || prepared.chainId !== (await context.chain()).id) {
    throw new InputError('this is not a plan for this chain', {
      next: 'Pass the very object that a plan function returned.',
    });
  }
  if (options.dryRun) return planReport(unsentOutcome(prepared));
  return whileSending(context, options, async (sending) => {
    const { chain, journalLock, settings } = sending;
    const begun = journalLock.journals.find(({ header }) => header.intent === intent);
    if (begun?.closed) return planReport(outcomeOf(begun));
    if (begun) {
      await requireConsent(options, { kind: 'finish' });
    } else {
      const quote = await quotePlan(chain, prepared.steps, signingOf(settings), settings);
      await requireFunds(chain, prepared, quote, settings);
      await requireConsent(options, { kind: 'send', transactions: quote.transactions });
    }
    const journal = begun ?? (await journalLock.begin(prepared, intent, settings));
    const namedSending = { ...sending, settings: { ...settings, isNamed: true } };
    const result = await runJournal(namedSending, journal, options, noDetails);
    return result.plan;
  });
}
