import { keepsOperations } from '../../authority/ask-admin';
import type { Snapshot } from '../../chain/chain';
import { trialsThatFit } from '../../chain/simulate/probe';
import { type Asset, assetName } from '../../model/asset';
import { type Plan, type StepResult, sourceOf } from '../../model/plan';
import { isFiller, type Payment, type Step } from '../../model/step';
import { groupBy, remember, uniqueBy, zip } from '../../model/utils/collections';
import { sentence } from '../../model/utils/text';
import { batchPaying, type ExportedBatch } from '../../plan/payouts/exported-batches';
import { callsOnHolder, findNewTokens, functionKey } from '../../plan/payouts/unseen-tokens';
import { type Guarded, paymentHolders, simulateSteps } from '../../plan/simulate-steps';
import { asOneStep } from '../../plan/through-admins/bundles';
import { delivers } from '../arrivals';
import { noteBalances } from '../balances';
import { journalsBeside } from '../journals';
import type { Session } from '../session';
import { pendingBatches } from '../through-admins/exported-batches';
import { refusalOf } from '../transactions/presigned';
import { brokenCheck } from '../verify-step';
import { findAlreadyDone, PLAN_AGAIN } from './already-paid';
import { findMovedAsset } from './funds-moved';
import { recheckCreation } from './recheck-creation';
import { type DueCheck, recheckDue } from './recheck-due';
import type { Undue } from './still-due';
import { type UnplannedTransaction, unplannedTransactions } from './unplanned-transactions';

/**
 * For each function that a plan calls, the tokens that it has come to reach since the plan was
 * made.
 */
type NewTokens = Map<string, Promise<Asset[]>>;

/** What a run keeps between the checks of one contract's steps. */
interface ContractCheck extends DueCheck {
  newTokens?: NewTokens;
  /** The other plans' batches that are still to be executed. */
  batches?: Promise<ExportedBatch[]>;
}

export interface Rechecking
  extends Pick<Session, 'journal' | 'stateDir' | 'answers' | 'refundWallets'> {
  /** By the place of the contract among the plan's `parts`. */
  checks?: Map<Step['part'], ContractCheck>;
}

function checkOf(run: Rechecking, part: Step['part']): ContractCheck {
  const { journal, stateDir, answers, refundWallets } = run;
  run.checks ??= new Map();
  return remember(run.checks, part, () => ({
    journal: journal.viewFor(part),
    stateDir,
    answers,
    refundWallets,
  }));
}

/** A plan made through the library may be older than a batch that pays the same lots. */
async function inAnotherBatch(
  run: ContractCheck,
  at: Snapshot,
  { payments }: Step,
): Promise<Undue | undefined> {
  const { plan } = run.journal;
  const { subject } = plan;
  const paysLots = payments.some(({ from, lots }) => from === sourceOf(plan) && lots?.length);
  if (!subject || !paysLots) return undefined;
  run.batches ??= journalsBeside(at, run.stateDir, run.journal).then((otherJournals) =>
    pendingBatches(at, otherJournals, subject),
  );
  const batch = batchPaying(await run.batches, payments);
  return batch && { why: `the batch ${batch.file} is to pay it` };
}

/**
 * The result of a step that is no longer due. A call in a queue may have waited for days, so a
 * question about its refund does not fail the step: an answer can still let it through.
 */
function notDue({ why, isQuestion }: Undue, { actor, mustFinish }: Step): StepResult {
  const reason = `It was not sent, since ${why}.`;
  if (!isQuestion) return { status: 'failed', note: `${reason} ${PLAN_AGAIN}` };
  const answer = 'Say what its sender has had, under "paid" and "checked" in a file, and run:';
  const resume = `${reason} ${answer} stuck-funds resume --overrides <file>`;
  if (keepsOperations(actor)) return { status: 'planned', note: resume };
  return { status: 'failed', note: mustFinish ? resume : `${reason} ${PLAN_AGAIN}` };
}

/**
 * The plan's guards, and the tokens that the steps' functions have come to reach since it was made.
 * `newTokens` has what this run has found so far, so that no function is searched twice.
 */
async function withNewTokens(
  at: Snapshot,
  plan: Plan,
  steps: Step[],
  newTokens: NewTokens = new Map(),
): Promise<Guarded> {
  const { subject, guards } = plan;
  if (!subject) return plan;
  const searches = uniqueBy(callsOnHolder(steps, subject), functionKey).map((step) =>
    remember(newTokens, functionKey(step), () => findNewTokens(at, { ...plan, subject }, step)),
  );
  return { subject, guards: [...guards, ...(await Promise.all(searches)).flat()] };
}

/**
 * For steps that are too many to simulate with every guard in one request: one call of each
 * function is simulated.
 */
async function guardProblemInSamples(
  at: Snapshot,
  guarded: Guarded,
  steps: Step[],
): Promise<string | undefined> {
  const mayLowerHoldings = ({ payments }: Step): boolean =>
    payments.length === 0 || payments.some(({ from }) => from === guarded.subject);
  const samples = uniqueBy(steps.filter(mayLowerHoldings), functionKey);
  if (samples.length === 0) return undefined;
  const simulations = await simulateSteps(at, samples, guarded);
  return simulations.find(({ lowered }) => lowered?.length)?.problem;
}

/** Why steps that go out together would now fail, take more, or pay less than was planned. */
export async function simulationProblem(
  at: Snapshot,
  plan: Plan,
  steps: Step[],
  newTokens?: NewTokens,
): Promise<string | undefined> {
  const guarded = await withNewTokens(at, plan, steps, newTokens);
  const fitsOneRequest = steps.length <= trialsThatFit(guarded.guards.length + 2);
  const guards = fitsOneRequest ? guarded.guards : [];
  const simulations = await simulateSteps(at, steps, { ...guarded, guards });
  if (!fitsOneRequest) {
    const guardProblem = await guardProblemInSamples(at, guarded, steps);
    if (guardProblem) return guardProblem;
  }
  noteBalances(at, paymentHolders((steps[0] as Step).payments), simulations[0]?.before ?? []);
  const failed = simulations.find(({ problem }) => problem);
  if (failed) return failed.problem;
  // A distributor that is short by one unit pays no one.
  const isEnough = (payment: Payment, got: bigint): boolean =>
    payment.to === plan.distributor?.address ? got >= payment.arrives : delivers(payment, got);
  const isShort = zip(steps, simulations).some(([{ payments }, { arrived }]) =>
    zip(payments, arrived).some((pair) => !isEnough(...pair)),
  );
  return isShort ? 'less would arrive than was planned' : undefined;
}

/** A result if these steps of one contract must not be sent. */
async function refusalFor(
  run: ContractCheck,
  at: Snapshot,
  steps: Step[],
  unplanned: UnplannedTransaction[] | null,
): Promise<StepResult | undefined> {
  const { journal } = run;
  const step = asOneStep(steps);
  const moved = await findMovedAsset(at, journal, step, unplanned);
  if (moved) {
    return {
      status: 'failed',
      note: `Some ${assetName(moved)} has left the contract since the plan was made. ${PLAN_AGAIN}`,
    };
  }
  const undue = (await inAnotherBatch(run, at, step)) ?? (await recheckDue(run, at, step));
  if (undue) return notDue(undue, step);
  const refusal = step.enables && (await refusalOf(at, step.enables));
  if (refusal) return refusal;
  const outdated = await brokenCheck(at, step.requires ?? []);
  if (outdated) {
    return { status: 'failed', note: sentence(`it was not sent, since ${outdated.otherwise}`) };
  }
  run.newTokens ??= new Map();
  const reason = await simulationProblem(at, journal.plan, steps, run.newTokens);
  if (reason) {
    return {
      status: 'failed',
      note: sentence(`it was not sent, since in a fresh simulation ${reason}`),
    };
  }
  return undefined;
}

/**
 * The one check before anything is signed for a step, or for several that one transaction makes. It
 * returns a result if they are done already, or must not be sent.
 */
export async function recheckSteps(
  run: Rechecking,
  at: Snapshot,
  steps: Step[],
): Promise<StepResult | undefined> {
  const [first] = steps as [Step];
  if (first.makes || first.nonce !== undefined) {
    const settled = await recheckCreation(at, first);
    // A probe cannot use a key's nonce. The node's estimate, which comes next, simulates a creation
    // or a filler.
    if (settled || first.to === null || isFiller(first)) return settled;
  }
  const byContract = groupBy(steps, ({ part }) => part);
  const journal = run.journal.viewFor(byContract.size === 1 ? first.part : undefined);
  const unplanned = await unplannedTransactions(at, journal);
  const done = await findAlreadyDone(at, journal, asOneStep(steps), unplanned);
  if (done) return done;
  for (const [part, ofContract] of byContract) {
    const refusal = await refusalFor(checkOf(run, part), at, ofContract, unplanned);
    if (refusal) return refusal;
  }
  return undefined;
}
