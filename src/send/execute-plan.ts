import { keepsOperations } from '../authority/ask-admin';
import { getNonce } from '../chain/chain';
import { movesFunds, type Outcome, type StepResult, statusOf } from '../model/plan';
import { isFiller, type Step } from '../model/step';
import { isPresent, unique, zip } from '../model/utils/collections';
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

/** A step that pays nothing and has to be made, such as the end of a pause. */
const tidiesUp = ({ mustFinish, payments }: Step): boolean =>
  mustFinish === true && payments.length === 0;

const fellShort = ({ status }: StepResult): boolean => status === 'failed' || status === 'partial';

/** The result of the first step that the step at `index` depends on; with none, its own result. */
const openingResultOf = (
  { after }: Step,
  index: number,
  results: StepResult[],
): StepResult | undefined => results[index - (after[0] ?? 0)];

/** For a step that has no result in the journal, and no transaction in flight. */
function unfinishedResult(journal: Journal, firstOfBundle: number): StepResult {
  const stageResults = journal
    .tasksOf(firstOfBundle)
    .map(({ result }) => result)
    .filter(isPresent);
  const doneStages = stageResults.filter(({ status }) => status === 'done');
  if (doneStages.length === 0) return { status: journal.exportFile ? 'exported' : 'planned' };
  const lastSent = doneStages.findLast(({ transaction }) => transaction);
  return { status: 'waiting', transaction: lastSent?.transaction };
}

/** The journal's own account of each step, with nothing asked of the chain. */
export function resultsInJournal(journal: Journal): StepResult[] {
  const results: StepResult[] = [];
  for (const bundle of bundlesOf(journal.plan.steps)) {
    const [first] = bundle as [number];
    const inFlight = journal.taskInFlight(first)?.attempts.at(-1);
    const unfinished = unfinishedResult(journal, first);
    for (const step of bundle) {
      if (inFlight) {
        const note = 'It is signed, and may have been sent.';
        results[step] = { status: 'planned', transaction: inFlight.hash, note };
      } else {
        results[step] = journal.stateOf({ step, phase: 'call' }).result ?? unfinished;
      }
    }
  }
  return results;
}

/**
 * Takes back a step's failures, so that it is tried again. A failed transaction that was mined has
 * used up its nonce, so it is void. If none was mined, whatever was signed still counts.
 */
function forgetFailures(journal: Journal, step: number): void {
  for (const { task, result } of journal.tasksOf(step)) {
    if (result?.status !== 'failed') continue;
    journal.append({ type: result.transaction ? 'void' : 'unmined', ...task });
  }
}

/**
 * The bundle's results, if the journal has them all. A step that must finish, and has failed, gets
 * another try instead.
 */
function journalledResults(journal: Journal, bundle: number[]): StepResult[] | undefined {
  const [first] = bundle as [number];
  const results = bundle.map((step) => journal.stateOf({ step, phase: 'call' }).result);
  const hasFailedAlone = bundle.length === 1 && results[0]?.status === 'failed';
  if (hasFailedAlone && journal.plan.steps[first]?.mustFinish) {
    forgetFailures(journal, first);
    return undefined;
  }
  return results.every(isPresent) ? results : undefined;
}

/** Whether a step was signed before a reorg undid what it depends on, and lands all the same. */
async function isUnderWay({ chain, journal }: Run, step: number): Promise<boolean> {
  const { attempts } = journal.stateOf({ step, phase: 'call' });
  const [first] = attempts;
  if (!first || !(await isKnownToNode(chain, attempts))) return false;
  return (await getNonce(chain, first.from, 'latest')) >= first.nonce;
}

/** Whether what a tidying step was to undo never happened. */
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

/** A result if the step has to wait after its announcement, and its time has not come. */
async function resultUntilDue(
  run: Run,
  index: number,
  step: Step,
  needed: number[],
  results: StepResult[],
): Promise<StepResult | undefined> {
  const { journal } = run;
  if (!step.wait) return undefined;
  const isBegun = journal.tasksOf(index).length > 0;
  const announcement = needed.find((place) => isAnnouncement(journal.plan.steps[place] as Step));
  if (isBegun || announcement === undefined) return undefined;
  const announced = results[announcement];
  return announced && awaitAnnouncement(run, step, announced);
}

/** Runs a bundle, unless the `results` of the steps before it hold it back. */
async function runIfFree(run: Run, bundle: number[], results: StepResult[]): Promise<StepResult[]> {
  const { steps } = run.journal.plan;
  const [index] = bundle as [number];
  const share = bundle.length === 1 ? forwardShare(index, steps, results) : undefined;
  const bundleSteps = share ? [share] : bundle.map((place) => steps[place] as Step);
  const [step] = bundleSteps as [Step];
  const needed = prerequisitesOf(steps, bundle);
  const neededResults = needed.map((place) => results[place] as StepResult);
  // A forward that is cut to its share goes ahead after a partial step.
  const isBlocked = !share && blockersOf(step, neededResults).some(fellShort);
  if (isBlocked && !(await isUnderWay(run, index))) {
    const note = 'It was not sent, since the step that it depends on failed.';
    return bundle.map(() => ({ status: 'failed', note }));
  }
  const waiting = await resultUntilDue(run, index, step, needed, results);
  if (waiting) return bundle.map(() => waiting);
  return runBundle(run, bundle, bundleSteps, readinessOf(run, needed, results));
}

function keepRecords(run: Run, index: number, result: StepResult): void {
  const { chain, journal, stateDir } = run;
  if (result.status !== 'done') return;
  const { record } = journal.plan.steps[index] as Step;
  if (result.created && result.created === journal.plan.distributor?.address) {
    setEarlierListAside(run);
    writeTreeFile(journal.plan);
  }
  if (record) {
    addRecord(stateDir, chain.id, {
      ...record,
      transaction: result.transaction ?? null,
      block: result.block ?? null,
    });
  }
}

/** Tells the user of a step's transaction, in a plan of several steps. */
function noteStep(
  { chain, journal }: Run,
  index: number,
  { status, transaction }: StepResult,
): void {
  const { steps } = journal.plan;
  const number = index + 1;
  if (steps.length === 1 || !transaction || status === 'waiting') return;
  if (isFiller(steps[index] as Step) && number % FILLERS_PER_NOTE !== 0) return;
  chain.observer.note(`Step ${number} of ${steps.length} ${status}: ${transaction}`);
}

async function runSteps(run: Run): Promise<StepResult[]> {
  const { chain, journal } = run;
  const { steps } = journal.plan;
  const results: StepResult[] = [];
  for (const bundle of bundlesOf(steps)) {
    chain.observer.progress(`Step ${(bundle[0] as number) + 1} of ${steps.length}`);
    const journalled = journalledResults(journal, bundle);
    const bundleResults = journalled ?? (await runIfFree(run, bundle, results));
    for (const [index, result] of zip(bundle, bundleResults)) {
      results[index] = result;
      if (!journalled) noteStep(run, index, result);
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
      openingResultOf(step, index, results)?.status === 'done',
  );

/** Whether someone still has to come back to the plan. */
export function staysOpen({ plan, results }: Outcome): boolean {
  return zip(plan.steps, results).some(([step, { status, staysQueued }], index) => {
    const { actor, mustFinish, after } = step;
    if (status === 'waiting' || status === 'planned' || staysQueued) return true;
    if (status === 'exported') return keepsOperations(actor) || movesFunds(plan);
    if (!mustFinish || status !== 'failed') return false;
    if (tidiesUp(step)) return !isNeedless(step, openingResultOf(step, index, results));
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
  if (journal.exportFile && session.isNamed && journal.exportFile !== session.exportFile) {
    session.chain.observer.warn(
      `${journal.exportFile} has the calls of this plan too. Sent after them, it may pay again: delete it and its copies.`,
    );
  }
  await forgetReorged(session);
  for (let reorgs = 0; ; reorgs += 1) {
    const run: Run = { ...session, forSafes: [], inFiles: new Map() };
    const results = await runSteps(run).catch((error) =>
      error instanceof ChainMoved ? null : Promise.reject(error),
    );
    const wasReorged = await forgetReorged(session);
    if (wasReorged || !results) {
      if (reorgs < MAX_REORGS) continue;
      throw new ChainMoved();
    }
    const files = await writeFiles(run, results);
    const { plan } = journal;
    const outcome = { plan, results, files, status: statusOf(plan, results) };
    if (staysOpen(outcome)) journal.keep();
    for (const { description } of leftToTidy(outcome).filter(({ undoes }) => undoes)) {
      session.chain.observer.warn(
        `The contract is not as it was. This is still to be done: ${description}.`,
      );
    }
    return outcome;
  }
}

/** The journal's own account of its plan, with nothing asked of the chain. */
export function outcomeOf(journal: Journal): Outcome {
  const { plan } = journal;
  const results = resultsInJournal(journal);
  return { plan, results, status: statusOf(plan, results) };
}
