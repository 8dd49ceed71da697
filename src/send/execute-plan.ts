import { keepsOperations } from '../authority/ask-admin';
import { getNonce } from '../chain/chain';
import {
  movesFunds,
  type Outcome,
  type StepResult,
  type StepStatus,
  statusOf,
} from '../model/plan';
import { isFiller, type Step } from '../model/step';
import { unique, zip } from '../model/utils/collections';
import { bundlesOf, prerequisitesOf } from '../plan/through-admins/bundles';
import { addRecord } from '../store/deployments';
import type { Journal } from '../store/journal';
import { writeTreeFile } from './distributor';
import { forwardShare } from './forward-share';
import { ChainMoved } from './recovery/lagging-node';
import { forgetReorged } from './recovery/reorg';
import { setEarlierListAside } from './recovery/stale-list';
import type { Readiness, Run } from './run';
import { awaitAnnouncement, runBundle } from './run-step';
import type { Session } from './session';
import { writeFiles } from './through-admins/write-files';
import { isKnownToNode } from './transactions/wait-for-receipt';

const MAX_REORGS = 3;
const FILLERS_PER_NOTE = 50;

const tidiesUp = ({ mustFinish, payments }: Step): boolean =>
  mustFinish === true && payments.length === 0;

const hasEnded = (status: StepStatus): boolean => status === 'failed' || status === 'partial';

/** The journal's own account of each step, with nothing asked of the chain. */
export function resultsOf(journal: Journal): StepResult[] {
  const results: StepResult[] = [];
  for (const bundle of bundlesOf(journal.plan.steps)) {
    const tasks = journal.tasksOf(bundle[0] as number);
    const inFlight = tasks.find(({ result }) => !result)?.attempts.at(-1);
    const stages = tasks.flatMap(({ result }) => (result?.status === 'done' ? [result] : []));
    const unfinished: StepResult =
      stages.length > 0
        ? {
            status: 'waiting',
            transaction: stages.findLast(({ transaction }) => transaction)?.transaction,
          }
        : { status: journal.exportFile ? 'exported' : 'planned' };
    for (const step of bundle) {
      results[step] = inFlight
        ? {
            status: 'planned',
            transaction: inFlight.hash,
            note: 'It is signed, and may have been sent.',
          }
        : (journal.stateOf({ step, phase: 'call' }).result ?? unfinished);
    }
  }
  return results;
}

/**
 * A step that has to be finished gets another try, once whatever it signed before is known to be
 * spent.
 */
function finalResults(
  { journal }: Run,
  bundle: number[],
  [step]: Step[],
): StepResult[] | undefined {
  const results = bundle.map((index) => journal.stateOf({ step: index, phase: 'call' }).result);
  if (bundle.length > 1 || results[0]?.status !== 'failed' || !step?.mustFinish)
    return results.every(Boolean) ? (results as StepResult[]) : undefined;
  for (const { task, result } of journal.tasksOf(bundle[0] as number))
    if (result?.status === 'failed')
      journal.append({ type: result.transaction ? 'void' : 'unmined', ...task });
  return undefined;
}

/** It was signed before a reorg undid what it depends on, and lands all the same. */
async function isUnderWay({ chain, journal }: Run, step: number): Promise<boolean> {
  const { attempts } = journal.stateOf({ step, phase: 'call' });
  const [first] = attempts;
  if (!first || !(await isKnownToNode(chain, attempts))) return false;
  return (await getNonce(chain, first.from, 'latest')) >= first.nonce;
}

/** What a tidying step was to undo never happened. */
const isNeedless = ({ undoes }: Step, opening: StepResult | undefined): boolean =>
  opening?.status === 'failed' && (undoes === true || !opening.transaction);

function readinessOf({ inFiles }: Run, needed: number[], results: StepResult[]): Readiness {
  const open = needed.filter(
    (index) => !['done', 'failed', 'partial'].includes(results[index]?.status ?? ''),
  );
  if (open.length === 0) return 'ready';
  const [owner, ...otherOwners] = unique(open.map((index) => inFiles.get(index)));
  return owner && otherOwners.length === 0 ? { inFileFor: owner } : 'waiting';
}

const isAnnouncement = ({ to, payments }: Step): boolean => to !== null && payments.length === 0;

/** Of the results that a step waits for, those whose failure stops it. */
function blockersOf(step: Step, needs: StepResult[]): StepResult[] {
  // A push pays whichever tokens were funded, so only the distributor's deployment, which comes
  // first, can stop it.
  if (step.entries || step.undoes) return needs.slice(0, 1);
  return tidiesUp(step) ? [] : needs;
}

async function resultsFor(
  run: Run,
  bundle: number[],
  results: StepResult[],
): Promise<StepResult[]> {
  const { steps } = run.journal.plan;
  const [index] = bundle as [number];
  const share = bundle.length === 1 ? forwardShare(index, steps, results) : undefined;
  const bundleSteps = share ? [share] : bundle.map((place) => steps[place] as Step);
  const [step] = bundleSteps as [Step];
  const needed = prerequisitesOf(steps, bundle);
  const needs = needed.map((place) => results[place] as StepResult);
  const forEachStep = (result: StepResult): StepResult[] => bundle.map(() => result);
  if (
    !share &&
    blockersOf(step, needs).some(({ status }) => hasEnded(status)) &&
    !(await isUnderWay(run, index))
  )
    return forEachStep({
      status: 'failed',
      note: 'It was not sent, since the step that it depends on failed.',
    });
  const announced = step.wait
    ? results[needed.find((place) => isAnnouncement(steps[place] as Step)) ?? -1]
    : undefined;
  const isSigned = run.journal.tasksOf(index).length > 0;
  const waiting =
    announced && !isSigned ? await awaitAnnouncement(run, step, announced) : undefined;
  return waiting
    ? forEachStep(waiting)
    : runBundle(run, bundle, bundleSteps, readinessOf(run, needed, results));
}

function keepRecords(run: Run, index: number, result: StepResult): void {
  const { chain, journal, stateDir } = run;
  if (result.status !== 'done') return;
  const { record } = journal.plan.steps[index] as Step;
  if (result.created && result.created === journal.plan.distributor?.address) {
    setEarlierListAside(run);
    writeTreeFile(journal.plan);
  }
  if (record)
    addRecord(stateDir, chain.id, {
      ...record,
      transaction: result.transaction ?? null,
      block: result.block ?? null,
    });
}

async function runSteps(run: Run): Promise<StepResult[]> {
  const { observer } = run.chain;
  const { steps } = run.journal.plan;
  const results: StepResult[] = [];
  for (const bundle of bundlesOf(steps)) {
    observer.progress(`Step ${(bundle[0] as number) + 1} of ${steps.length}`);
    const journalled = finalResults(
      run,
      bundle,
      bundle.map((index) => steps[index] as Step),
    );
    for (const [index, result] of zip(
      bundle,
      journalled ?? (await resultsFor(run, bundle, results)),
    )) {
      results[index] = result;
      const isTold =
        steps.length > 1 &&
        (!isFiller(steps[index] as Step) || (index + 1) % FILLERS_PER_NOTE === 0);
      if (isTold && !journalled && result.transaction && result.status !== 'waiting')
        observer.note(
          `Step ${index + 1} of ${steps.length} ${result.status}: ${result.transaction}`,
        );
      keepRecords(run, index, result);
    }
  }
  return results;
}

/** The steps that would undo what the plan has done for the time being, such as a pause. */
export const leftToTidy = ({ plan, results }: Outcome): Step[] =>
  plan.steps.filter(
    (step, index) =>
      tidiesUp(step) &&
      results[index]?.status !== 'done' &&
      results[index - (step.after[0] ?? 0)]?.status === 'done',
  );

/** Whether someone still has to come back to the plan. */
export function staysOpen({ plan, results }: Outcome): boolean {
  return zip(plan.steps, results).some(([step, { status, staysQueued }], index) => {
    const { actor, mustFinish, after } = step;
    if (status === 'waiting' || status === 'planned' || staysQueued) return true;
    if (status === 'exported') return keepsOperations(actor) || movesFunds(plan);
    if (!mustFinish || status !== 'failed') return false;
    if (tidiesUp(step)) return !isNeedless(step, results[index - (after[0] ?? 0)]);
    return after.every((back) => ['done', 'partial'].includes(results[index - back]?.status ?? ''));
  });
}

/**
 * Takes a plan, new or half done, as far as it can go now. The journal is left for the caller to
 * close.
 */
export async function executePlan(opened: Omit<Session, 'learnt'>): Promise<Outcome> {
  const session = {
    ...opened,
    chain: { ...opened.chain, pinned: new Map() },
    learnt: { minedIn: new Map() },
  };
  const { journal } = session;
  if (journal.exportFile && session.isNamed && journal.exportFile !== session.exportFile)
    session.chain.observer.warn(
      `${journal.exportFile} has the calls of this plan too. Sent after them, it may pay again: delete it and its copies.`,
    );
  await forgetReorged(session);
  for (let reorgs = 0; ; reorgs += 1) {
    const run: Run = { ...session, forSafes: [], inFiles: new Map() };
    const results = await runSteps(run).catch((error) =>
      error instanceof ChainMoved ? null : Promise.reject(error),
    );
    if ((await forgetReorged(session)) || !results) {
      if (reorgs < MAX_REORGS) continue;
      throw new ChainMoved();
    }
    const files = await writeFiles(run, results);
    const { plan } = journal;
    const outcome = { plan, results, files, status: statusOf(plan, results) };
    if (staysOpen(outcome)) journal.keep();
    for (const { description } of leftToTidy(outcome).filter(({ undoes }) => undoes))
      session.chain.observer.warn(
        `The contract is not as it was. This is still to be done: ${description}.`,
      );
    return outcome;
  }
}

/** The journal's own account of its plan, with nothing asked of the chain. */
export function outcomeOf(journal: Journal): Outcome {
  const { plan } = journal;
  const results = resultsOf(journal);
  return { plan, results, status: statusOf(plan, results) };
}
