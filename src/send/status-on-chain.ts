// How far a plan has come, whoever has executed its calls. It writes nothing.
import { keepsOperations } from '../authority/ask-admin';
import type { Snapshot } from '../chain/chain';
import { type Outcome, type StepResult, statusOf } from '../model/plan';
import type { Step } from '../model/step';
import { zip } from '../model/utils/collections';
import { actingFor } from '../plan/through-admins/acting';
import { asOneStep, bundlesOf } from '../plan/through-admins/bundles';
import { operationCalls } from '../plan/through-admins/guard-calls';
import { isScheduled, saltingsOf } from '../plan/through-admins/salting';
import type { Journal } from '../store/journal';
import { resultsInJournal } from './execute-plan';
import { sharesOf } from './run-step';
import { resultOfEnded } from './through-admins/executed-elsewhere';
import { type Execution, findExecutions } from './through-admins/exported-batches';
import { nextMove } from './through-admins/next-move';

/**
 * The result of steps that wait in their admin, or have ended there. Undefined if the admin knows
 * nothing of them yet.
 */
async function resultInAdmin(
  at: Snapshot,
  journal: Journal,
  bundle: number[],
  steps: Step[],
): Promise<StepResult | undefined> {
  const { plan, header } = journal;
  const step = asOneStep(steps);
  const acting = actingFor(at, plan, steps, {}, (key, choose) => journal.choice(key, choose));
  const salting = isScheduled(step)
    ? saltingsOf(plan.steps, header.rounds)[bundle[0] as number]
    : undefined;
  const next = await nextMove(
    { acting, signing: {}, actor: step.actor },
    operationCalls(plan, steps),
    salting,
  );
  if (!next) return undefined;
  const { move, phase, operation } = next;
  if (move.kind === 'ended' && phase === undefined) {
    return resultOfEnded(at, journal, step, move.operation);
  }
  if (move.kind !== 'wait' || !operation?.isBegun) return undefined;
  return { status: 'waiting', readyAt: move.readyAt, note: move.note };
}

const isOpen = ({ status }: StepResult): boolean =>
  ['planned', 'waiting', 'exported'].includes(status);

async function outcomeOnChain(
  at: Snapshot,
  journal: Journal,
  executions: Execution[],
): Promise<Outcome> {
  const { plan } = journal;
  const results = resultsInJournal(journal);
  for (const execution of executions) {
    if (execution.journal === journal) results[execution.step] = execution.result;
  }
  for (const bundle of bundlesOf(plan.steps)) {
    const steps = bundle.map((index) => plan.steps[index] as Step);
    const journalled = results[bundle[0] as number] as StepResult;
    if (!isOpen(journalled) || !keepsOperations((steps[0] as Step).actor)) continue;
    const result = await resultInAdmin(at, journal, bundle, steps);
    if (!result) continue;
    if (result.status === 'waiting') result.transaction = journalled.transaction;
    for (const [index, share] of zip(bundle, sharesOf(result, steps))) results[index] = share;
  }
  return { plan, results, status: statusOf(plan, results) };
}

/**
 * An outcome for each of `shown`. All the chain's journals are needed, so that a transaction counts
 * for only one plan.
 */
export async function outcomesOnChain(
  at: Snapshot,
  shown: Journal[],
  chainJournals: Journal[],
): Promise<Outcome[]> {
  const executions = await findExecutions(at, chainJournals);
  return Promise.all(shown.map((journal) => outcomeOnChain(at, journal, executions)));
}
