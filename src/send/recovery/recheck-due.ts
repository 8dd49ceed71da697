// Since a plan was made, another admin may have refunded its lots, or have taken what was stuck and
// left only deposits.

import type { Snapshot } from '../../chain/chain';
import { paymentsOut } from '../../model/plan';
import { type Overrides, withAnswers } from '../../model/refunds/overrides';
import type { Payment, Step } from '../../model/step';
import { isPresent, unique } from '../../model/utils/collections';
import type { Journal } from '../../store/journal';
import type { Session } from '../session';
import { type ChangeWatch, isPlanBlockGone, mayHaveChanged } from './changes-since-plan';
import {
  type Judge,
  judgeAgain,
  mustStillBeDue,
  type StillDueQuery,
  type Undue,
} from './still-due';

export interface DueCheck
  extends ChangeWatch,
    Pick<Session, 'stateDir' | 'answers' | 'refundWallets'> {
  /**
   * The judge from this run's first scan. Its verdict on a payment stands until something happens
   * that could bear on that payment.
   */
  firstJudge?: Judge;
}

function queryOf(run: DueCheck): StillDueQuery | undefined {
  const { journal, answers = [], refundWallets = [] } = run;
  const { subject, payer, sparesOwed } = journal.plan;
  if (!subject || !sparesOwed) return undefined;
  const settings = {
    ...sparesOwed,
    overrides: withAnswers(sparesOwed.overrides ?? [], answers),
    refundWallets: unique([...(sparesOwed.refundWallets ?? []), ...refundWallets]),
  };
  return { subject, payer, settings };
}

function unsentPayments({ journal }: DueCheck): Payment[] {
  const { plan } = journal;
  const unsent = plan.steps.filter(
    ({ entries }, step) =>
      !entries && journal.stateOf({ step, phase: 'call' }).result?.arrived === undefined,
  );
  return unsent
    .flatMap(({ payments }) => payments)
    .filter((payment) => mustStillBeDue(payment, plan));
}

/** Equal for two lists of overrides that give the same answers, in any order. */
function answersKey(overrides: Overrides = []): string {
  const answers = overrides.filter(({ checked }) => checked !== undefined);
  const rows = answers.map(({ transaction, paid, checked }) => `${transaction} ${paid} ${checked}`);
  return unique(rows).sort().join();
}

/** The plan was made in this very block, from the same answers, so its own scan still stands. */
function isJustPlanned({ journal }: DueCheck, at: Snapshot, query: StillDueQuery): boolean {
  const { block, sparesOwed } = journal.plan;
  return (
    at.block <= block && answersKey(query.settings.overrides) === answersKey(sparesOwed?.overrides)
  );
}

/** Says why a step must now not be sent. */
export async function recheckDue(
  run: DueCheck,
  at: Snapshot,
  step: Pick<Step, 'payments'>,
): Promise<Undue | undefined> {
  const { journal, stateDir, firstJudge } = run;
  const query = queryOf(run);
  const payments = step.payments.filter((payment) => mustStillBeDue(payment, journal.plan));
  if (!query || payments.length === 0) return undefined;
  const isGone = await isPlanBlockGone(run, at);
  if (!isGone && isJustPlanned(run, at, query)) {
    run.firstJudge = () => undefined;
    return undefined;
  }
  if (!firstJudge) {
    const toJudge = [...payments, ...unsentPayments(run)];
    run.firstJudge = await judgeAgain(at, stateDir, query, toJudge);
    return run.firstJudge(payments);
  }
  const isStillDue =
    !isGone && !firstJudge(payments) && !(await mayHaveChanged(at, journal, payments));
  if (isStillDue) return undefined;
  const judge = await judgeAgain(at, stateDir, query, payments);
  return judge(payments);
}

async function staleReasonIn(run: DueCheck, at: Snapshot): Promise<string | undefined> {
  const { plan } = run.journal;
  const pending = plan.steps.filter(
    (_, step) => run.journal.stateOf({ step, phase: 'call' }).result?.status === 'exported',
  );
  const payments = paymentsOut({ ...plan, steps: pending });
  const undue = await recheckDue(run, at, { payments });
  return undue?.why;
}

/** Why a batch that is still to be executed should no longer be. */
export async function staleReason(
  run: DueCheck & { journal: Journal },
  at: Snapshot,
): Promise<string | undefined> {
  const reasons = await Promise.all(
    run.journal.views.map((journal) => staleReasonIn({ ...run, journal }, at)),
  );
  return reasons.find(isPresent);
}
