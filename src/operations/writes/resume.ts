import { keepsOperations } from '../../authority/ask-admin';
import { pin } from '../../chain/chain';
import { InputError } from '../../model/errors';
import type { Outcome } from '../../model/plan';
import type { PlanReport } from '../../model/reports/plan-report';
import { zip } from '../../model/utils/collections';
import { planReport } from '../../report/plan-json';
import { leftToTidy, outcomeOf } from '../../send/execute-plan';
import { journalsOf } from '../../send/journals';
import { staleReason } from '../../send/recovery/recheck-due';
import { outcomesOnChain } from '../../send/status-on-chain';
import { awaitedFile } from '../../send/through-admins/exported-batches';
import type { Journal } from '../../store/journal';
import { choosePlans } from '../shared/choose-plans';
import { type Context, contextOf } from '../shared/context';
import { loadAnswers } from '../shared/load-answers';
import {
  noDetails,
  requireConsent,
  runJournal,
  type Sending,
  unfinishedOf,
  whileSending,
} from '../shared/sending';
import type { Client, OverrideOptions } from '../types';
import type { UnfinishedPlan, WriteOptions } from './types';

export interface ResumeOptions extends Omit<WriteOptions, 'onPlan'>, OverrideOptions {
  /** The plan's id, or its batch's file. Default: every unfinished plan. */
  plan?: string;
  /** Give the plan up instead of finishing it. */
  abandon?: boolean;
  /** Shown how far each plan has come, before anything is done about it. */
  onUnfinished?(plan: PlanReport, unfinished: UnfinishedPlan): unknown;
}

async function show(
  journal: Journal,
  outcome: Outcome,
  { onUnfinished }: ResumeOptions,
): Promise<PlanReport> {
  const report = planReport(outcome);
  await onUnfinished?.(report, unfinishedOf(journal));
  return report;
}

/** `file` is the batch that the plan waits for a Safe to execute, if there is one. */
async function abandon(
  { chain, journalLock }: Sending,
  journal: Journal,
  file: string | undefined,
): Promise<void> {
  await journalLock.abandon(journal);
  chain.observer.warn(
    file
      ? `The batch is given up. Delete ${file}, and if a Safe has queued it, reject it there: later plans may pay the same people.`
      : 'The plan is given up. Whatever it left halfway, in a wallet, a timelock, a vote, a proxy or a distributor, stays there.',
  );
  for (const { description } of leftToTidy(outcomeOf(journal))) {
    chain.observer.warn(`Someone still has to ${description}.`);
  }
}

/**
 * Anyone may have executed what waited in a timelock or a Governor, and the journal does not know.
 * It is read again for this, so that looking leaves no choice in the one that is run.
 */
async function currentOutcome({ chain, settings }: Sending, journal: Journal): Promise<Outcome> {
  const mayWaitInAdmin = journal.plan.steps.some(({ actor }) => keepsOperations(actor));
  if (!mayWaitInAdmin) return outcomeOf(journal);
  const journals = await journalsOf(chain, settings.stateDir);
  const copies = journals.filter(({ header }) => header.id === journal.header.id);
  const [outcome] = await outcomesOnChain(await pin(chain), copies, journals);
  return outcome ?? outcomeOf(journal);
}

async function resumeOne(
  sending: Sending,
  journal: Journal,
  options: ResumeOptions,
): Promise<PlanReport> {
  const { chain, settings } = sending;
  // A plan can be given up even where its admin cannot be read.
  const outcome = options.abandon ? outcomeOf(journal) : await currentOutcome(sending, journal);
  const before = await show(journal, outcome, options);
  const file = awaitedFile(journal);
  if (options.abandon) {
    await requireConsent(options, { kind: 'abandon' });
    await abandon(sending, journal, file);
    return before;
  }
  if (file) {
    // Nothing can be sent for a batch, but its owners must hear if it should no longer be executed.
    const stale = await staleReason({ ...settings, journal }, await pin(chain));
    if (stale) chain.observer.warn(`Do not execute ${file}, since ${stale}.`);
    return before;
  }
  await requireConsent(options, { kind: 'finish' });
  const isNamed = options.plan !== undefined;
  const namedSending = { ...sending, settings: { ...settings, isNamed } };
  const result = await runJournal(namedSending, journal, options, noDetails);
  return result.plan;
}

async function showProgress(context: Context, options: ResumeOptions): Promise<PlanReport[]> {
  const chain = await context.chain();
  const journals = await journalsOf(chain, context.stateDir);
  const open = journals.filter(({ closed }) => !closed);
  const shown = choosePlans(open, options.plan);
  if (shown.length === 0) return [];
  const outcomes = await outcomesOnChain(await pin(chain), shown, journals);
  return Promise.all(
    zip(shown, outcomes).map(([journal, outcome]) => show(journal, outcome, options)),
  );
}

/**
 * Takes every unfinished plan of this chain as far as it can go now. A dry run only says how far
 * each has come.
 */
export async function resume(client: Client, options: ResumeOptions): Promise<PlanReport[]> {
  const context = contextOf(client);
  if (options.dryRun) return showProgress(context, options);
  const answers = await loadAnswers(context, options);
  return whileSending(context, options, async (opened) => {
    const sending = { ...opened, settings: { ...opened.settings, answers } };
    const reports: PlanReport[] = [];
    const journals = choosePlans(await sending.journalLock.unfinished(), options.plan);
    const toExport =
      options.exportFile === undefined ? [] : journals.filter((journal) => !awaitedFile(journal));
    if (toExport.length > 1) {
      throw new InputError('several plans are unfinished, and one file holds one', {
        next: 'Add its id, which stuck-funds resume --dry-run shows.',
      });
    }
    for (const journal of journals) reports.push(await resumeOne(sending, journal, options));
    return reports;
  });
}
