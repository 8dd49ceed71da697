// How far a plan has come, whoever has executed its calls. It writes nothing.
import { keepsOperations } from '../authority/ask-admin';
import type { Snapshot } from '../chain/chain';
import { type Outcome, type Step, type StepResult, statusOf } from '../model/plan';
import { zip } from '../model/utils/collections';
import { actingFor } from '../plan/through-admins/acting';
import { asOneStep, bundlesOf } from '../plan/through-admins/bundles';
import { operationCalls } from '../plan/through-admins/guard-calls';
import { isScheduled, saltingsOf } from '../plan/through-admins/salting';
import type { Journal } from '../store/journal';
import { resultsOf } from './execute-plan';
import { sharesOf } from './run-step';
import { resultOfEnded } from './through-admins/executed-elsewhere';
import { findExecutions } from './through-admins/exported-batches';
import { nextMove } from './through-admins/next-move';

/** Undefined if its admin knows nothing of it yet. */
async function resultInAdmin(
  at: Snapshot,
  journal: Journal,
  bundle: number[],
  steps: Step[],
): Promise<StepResult | undefined> {
  const { plan, header } = journal;
  const step = asOneStep(steps);
  const acting = actingFor(at, plan, steps, {}, (key, choose) => journal.choice(key, choose));
  const salting = isScheduled(step) ? saltingsOf(plan.steps, header.rounds)[bundle[0] as number] : undefined;
  const { move, phase, operation } =
    (await nextMove({ acting, signing: {}, actor: step.actor }, operationCalls(plan, steps), salting)) ?? {};
  if (move?.kind === 'ended' && phase === undefined) return resultOfEnded(at, journal, step, move.operation);
  if (move?.kind !== 'wait' || !operation?.isBegun) return undefined;
  return { status: 'waiting', readyAt: move.readyAt, note: move.note };
}

const isOpen = ({ status }: StepResult): boolean => ['planned', 'waiting', 'exported'].includes(status);

/** One for each of `shown`. `all` are the chain's journals, among which one transaction counts for only one. */
export async function outcomesOnChain(at: Snapshot, shown: Journal[], all: Journal[]): Promise<Outcome[]> {
  const executions = await findExecutions(at, all);
  const outcomes = shown.map(async (journal): Promise<Outcome> => {
    const { plan } = journal;
    const results = resultsOf(journal);
    for (const { step, result } of executions.filter((execution) => execution.journal === journal))
      results[step] = result;
    for (const bundle of bundlesOf(plan.steps)) {
      const steps = bundle.map((index) => plan.steps[index] as Step);
      const known = results[bundle[0] as number] as StepResult;
      if (!isOpen(known) || !keepsOperations((steps[0] as Step).actor)) continue;
      const found = await resultInAdmin(at, journal, bundle, steps);
      if (!found) continue;
      const result = found.status === 'waiting' ? { ...found, transaction: known.transaction } : found;
      for (const [index, own] of zip(bundle, sharesOf(result, steps))) results[index] = own;
    }
    return { plan, results, status: statusOf(plan, results) };
  });
  return Promise.all(outcomes);
}
