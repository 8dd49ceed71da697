// The one path of every write: simulate, show, confirm, journal, sign, send, verify.
import type { WaitingRefunds } from '../../books/facts';
import { pin, type Snapshot } from '../../chain/chain';
import { InputError, OpenQuestionsError, StuckFundsError } from '../../model/errors';
import type { Outcome, Plan } from '../../model/plan';
import type { Overrides } from '../../model/refunds/overrides';
import { bigintsAsStrings, describeSeconds } from '../../model/utils/text';
import type { Signing } from '../../plan/draft';
import { prepareAdmins } from '../../plan/through-admins/prepare-admins';
import { signersTransactions } from '../../plan/through-admins/signers-part';
import { planReport, unsentOutcome } from '../../report/plan-json';
import { journalsOf } from '../../send/journals';
import { signingOf } from '../../send/session';
import { awaitedFile } from '../../send/through-admins/exported-batches';
import {
  plannedNonceUses,
  refuseStranding,
  strandingWarning,
} from '../../send/transactions/nonce-guard';
import { quotePlan, requireFunds } from '../../send/transactions/quote';
import type { Journal } from '../../store/journal';
import type { Amount } from '../types';
import type { WriteOptions, WriteResult } from '../writes/types';
import type { Context } from './context';
import { presumedSender } from './open-signer';
import { requireConsent, runJournal, type Sending, settingsOf, whileSending } from './sending';

export interface Planning extends Signing {
  at: Snapshot;
  journals: Journal[];
}

/** One request to change the chain, with its input checked. */
export interface Write<Details = object> {
  /**
   * What is asked for. The same request gives the same value, and so finds its unfinished plan.
   * Journals store it.
   */
  intent: unknown[];
  plan(planning: Planning): Promise<Plan>;
  /** The same request again, with the lots held that these calls would pay. */
  planWithout?(planning: Planning, waiting: WaitingRefunds[]): Promise<Plan>;
  /**
   * The write pays only what the chain shows to be still due, so running it again needs no warning.
   */
  repeatable?: boolean;
  /**
   * The user's answers about held refunds. They also apply to an unfinished plan of the same
   * request.
   */
  answers?: Overrides;
  details?(outcome: Outcome): Details;
}

export async function planWrite(write: Write<unknown>, planning: Planning): Promise<Plan> {
  const planWithout = write.planWithout?.bind(write, planning);
  return prepareAdmins(planning.at, await write.plan(planning), planning, planWithout);
}

/** In an intent, 5n base units must not pass for '5' whole tokens. */
export function amountIntent(amount: Amount): string {
  if (typeof amount === 'bigint') return `${amount} base units`;
  if (typeof amount === 'string') return amount.trim();
  throw new InputError('the amount is neither text nor a bigint', {
    next: "Give whole tokens as '1.5', or base units as 1500000n.",
  });
}

const REPEAT_WARNING_MS = 3_600_000;

const detailsOf = <Details>(write: Write<Details>, outcome: Outcome): Details =>
  write.details?.(outcome) ?? ({} as Details);

async function endUnsent<Details>(
  write: Write<Details>,
  options: WriteOptions<Details>,
  outcome: Outcome,
): Promise<WriteResult<Details>> {
  const gaps = outcome.plan.gaps ?? [];
  const result = {
    plan: planReport(outcome),
    details: detailsOf(write, outcome),
    gaps,
    wrote: null,
    unfinished: null,
  };
  await options.onResult?.(result);
  return result;
}

/** A plan with no steps: either there is nothing to do, or all of it was refused. */
function idleOutcome(plan: Plan): Outcome {
  const refused = plan.omissions.filter(({ intended }) => !intended);
  const [first] = refused;
  if (!first) return { plan, status: 'done', results: [] };
  // A single refusal's advice is the error's own. With several, each line carries its advice.
  const isSingle = refused.length === 1;
  const lines = plan.omissions.map(({ what, why, next }) => {
    const line = `${what}: ${why}`;
    return next && !isSingle ? `${line} ${next}` : line;
  });
  const explanation = { why: lines.join('\n'), next: isSingle ? first.next : undefined };
  if (plan.questions?.length) {
    throw new OpenQuestionsError('nothing can be sent', explanation, plan.questions);
  }
  throw new StuckFundsError('nothing can be sent', explanation);
}

async function dryRun<Details>(
  context: Context,
  options: WriteOptions<Details>,
  write: Write<Details>,
): Promise<WriteResult<Details>> {
  const chain = await context.chain();
  const settings = settingsOf(context, options);
  const signing = {
    ...signingOf(settings),
    sender: await presumedSender(context, options),
    dryRun: true,
  };
  const journals = await journalsOf(chain, context.stateDir);
  if (journals.some((journal) => !journal.closed && !awaitedFile(journal))) {
    context.observer.warn(
      'An earlier plan is unfinished. See it with stuck-funds resume --dry-run.',
    );
  }
  const at = await pin(chain);
  const plan = await planWrite(write, { ...signing, at, journals });
  if (plan.steps.length === 0) return endUnsent(write, options, idleOutcome(plan));
  const nonceUses = await plannedNonceUses(at, plan.steps, signing);
  const strandings = await settings.nonceGuard.strandings(at, nonceUses);
  plan.warnings.push(...strandings.map(strandingWarning));
  const quote = await quotePlan(chain, plan.steps, signing, settings);
  await options.onPlan?.(planReport(unsentOutcome(plan)), quote);
  return endUnsent(write, options, unsentOutcome(plan));
}

function warnOfRepeat(journals: Journal[], intent: string, plan: Plan): void {
  const earlier = journals.findLast(
    ({ header, abandoned }) => header.intent === intent && !abandoned,
  );
  if (!earlier) return;
  const age = Date.now() - Date.parse(earlier.header.createdAt);
  if (age < REPEAT_WARNING_MS) {
    plan.warnings.push(
      `The same command already ran ${describeSeconds(age / 1000)} ago. This plan is a new one, on top of that.`,
    );
  }
}

export const noSignerError = ({ exports }: Signing = {}): InputError =>
  new InputError('there is no signer', {
    why: exports
      ? 'The calls name a contract that has to be deployed first. Any account can do that.'
      : 'Nothing was sent.',
    next: 'Set STUCK_FUNDS_PRIVATE_KEY, or use --keystore, --account, --interactive or --ledger. --dry-run needs none.',
  });

export async function planAndSend<Details>(
  sending: Sending,
  options: WriteOptions<Details>,
  write: Write<Details>,
): Promise<WriteResult<Details>> {
  const { chain, journalLock, settings } = sending;
  function run(journal: Journal, answers?: Overrides): Promise<WriteResult<Details>> {
    const namedSending = { ...sending, settings: { ...settings, answers, isNamed: true } };
    return runJournal(namedSending, journal, options, (outcome) => detailsOf(write, outcome));
  }
  const intent = JSON.stringify(write.intent, bigintsAsStrings);
  const [begun] = await journalLock.unfinished(
    (earlier) => earlier.header.intent === intent && !awaitedFile(earlier),
  );
  if (begun) {
    chain.observer.note(
      `Going on with the unfinished plan of ${begun.header.createdAt}: ${begun.plan.title}. For anything newer, run the command again afterwards.`,
    );
    await requireConsent(options, { kind: 'finish' });
    return run(begun, write.answers);
  }

  // An early refusal, before the contracts are known. It is checked again when the plan begins.
  journalLock.refuseConflicts({ subject: null });
  const signing = signingOf(settings);
  const { journals } = journalLock;
  const at = await pin(chain);
  const plan = await planWrite(write, { ...signing, at, journals });
  if (plan.steps.length === 0) return endUnsent(write, options, idleOutcome(plan));
  if (!write.repeatable) warnOfRepeat(journals, intent, plan);
  const journal = await journalLock.begin(plan, intent, settings);
  const quote = await quotePlan(chain, plan.steps, signing, settings);
  await options.onPlan?.(planReport(unsentOutcome(plan)), quote);
  if (quote.transactions > 0 && !settings.signer) throw noSignerError(signing);
  await requireFunds(chain, plan, quote, settings);
  if (settings.signer) {
    const transactions = signersTransactions(plan.steps, signing);
    await refuseStranding(at, settings.signer.address, transactions, settings.nonceGuard);
  }
  if (quote.transactions > 0) {
    await requireConsent(options, { kind: 'send', transactions: quote.transactions });
  } else if (quote.signsForSafe) await requireConsent(options, { kind: 'sign' });
  return run(journal);
}

export function runWrite<Details>(
  context: Context,
  options: WriteOptions<Details>,
  write: Write<Details>,
): Promise<WriteResult<Details>> {
  if (options.dryRun) return dryRun(context, options, write);
  return whileSending(context, options, (sending) => planAndSend(sending, options, write));
}
