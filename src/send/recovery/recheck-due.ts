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
import { isChecked, type Judge, judgeAgain, type StillDueQuery, type Undue } from './still-due';

export interface DueCheck
  extends ChangeWatch,
    Pick<Session, 'stateDir' | 'answers' | 'refundWallets'> {
  /**
   * From this run's first check. It stands for each payment until something happens that could bear
   * on it.
   */
  firstJudge?: Judge;
}

function checkingOf({
  journal,
  answers = [],
  refundWallets = [],
}: DueCheck): StillDueQuery | undefined {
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
  return unsent.flatMap(({ payments }) => payments).filter((payment) => isChecked(payment, plan));
}

/** Equal for two lists of overrides that give the same answers, in any order. */
function answersKey(overrides: Overrides = []): string {
  const answers = overrides.filter(({ checked }) => checked !== undefined);
  return unique(
    answers.map(({ transaction, paid, checked }) => `${transaction} ${paid} ${checked}`),
  )
    .sort()
    .join();
}

/** The plan was made in this very block, from the same answers, so its own scan still stands. */
function isJustPlanned({ journal }: DueCheck, at: Snapshot, checking: StillDueQuery): boolean {
  const { block, sparesOwed } = journal.plan;
  return (
    at.block <= block &&
    answersKey(checking.settings.overrides) === answersKey(sparesOwed?.overrides)
  );
}

/** Says why a step must now not be sent. */
export async function recheckDue(
  run: DueCheck,
  at: Snapshot,
  step: Pick<Step, 'payments'>,
): Promise<Undue | undefined> {
  const { journal, stateDir, firstJudge } = run;
  const checking = checkingOf(run);
  const payments = step.payments.filter((payment) => isChecked(payment, journal.plan));
  if (!checking || payments.length === 0) return undefined;
  const isGone = await isPlanBlockGone(run, at);
  if (!isGone && isJustPlanned(run, at, checking)) {
    run.firstJudge = () => undefined;
    return undefined;
  }
  if (!firstJudge) {
    run.firstJudge = await judgeAgain(at, stateDir, checking, [
      ...payments,
      ...unsentPayments(run),
    ]);
    return run.firstJudge(payments);
  }
  const isStillDue =
    !isGone && !firstJudge(payments) && !(await mayHaveChanged(at, journal, payments));
  if (isStillDue) return undefined;
  const judge = await judgeAgain(at, stateDir, checking, payments);
  return judge(payments);
}

async function staleReasonIn(run: DueCheck, at: Snapshot): Promise<string | undefined> {
  const { plan } = run.journal;
  const pending = plan.steps.filter(
    (_, step) => run.journal.stateOf({ step, phase: 'call' }).result?.status === 'exported',
  );
  return (await recheckDue(run, at, { payments: paymentsOut({ ...plan, steps: pending }) }))?.why;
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
