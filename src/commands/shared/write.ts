// The one path of every write: simulate, show, confirm, journal, sign, send, verify.
import { type Chain, pin, type Snapshot } from '../../chain/chain';
import { checksum } from '../../model/address';
import { EXIT, InputError, StuckFundsError } from '../../model/errors';
import { type Outcome, type Plan, statusOf } from '../../model/plan';
import { bigintsAsStrings, count, describeSeconds } from '../../model/text';
import type { Hands } from '../../plan/draft';
import { planReport, unsent } from '../../report/plan-json';
import { omissionLines, planText } from '../../report/plan-text';
import { Desk } from '../../send/desk';
import { awaitedFile } from '../../send/exported-batches';
import { journalsOf } from '../../send/journals';
import { type Quote, quotePlan, requireFunds } from '../../send/quote';
import type { Signer } from '../../signers/signer';
import type { Journal } from '../../store/journal';
import type { Context } from './context';
import { ask, cancelled } from './prompts';
import { exitCodeOf, outcomeText, type Sending, send, sendOptions, type WriteOptions } from './sending';
import { openSigner, presumedSender } from './signer';

export interface Planning extends Hands {
  at: Snapshot;
  journals: Journal[];
}

export interface Write {
  /** What is asked for. The same command gives the same value, and so finds its unfinished plan. */
  intent: unknown[];
  plan(planning: Planning): Promise<Plan & { gaps?: string[] }>;
  /** Said when the plan has no steps and that is no failure. */
  idle?: string;
  /** It pays only what the chain shows to be still due, so running it again needs no warning. */
  repeatable?: boolean;
  /** Has to be typed to confirm, for what cannot be undone. */
  phrase?: string;
  /** More for the JSON, and a last line for people. */
  conclude?(outcome: Outcome): { json?: object; text?: string | undefined };
}

const REPEAT_WARNING_MS = 3_600_000;

function report({ terminal, options }: Context, write: Write, outcome: Outcome, text: string): void {
  const conclusion = write.conclude?.(outcome);
  if (options.json) terminal.json({ ...conclusion?.json, ...planReport(outcome) });
  else terminal.print([text, conclusion?.text].filter(Boolean).join('\n'));
}

/** A plan with no steps: either there is nothing to do, or all of it was refused. */
function reportIdle(context: Context, write: Write, plan: Plan): number {
  const refused = plan.omissions.filter(({ intended }) => !intended);
  const [first] = refused;
  if (first) {
    const lines = plan.omissions.map(
      ({ what, why, next }) => `${what}: ${why}${next && refused.length > 1 ? ` ${next}` : ''}`,
    );
    throw new StuckFundsError('nothing can be sent', {
      why: lines.join('\n'),
      next: refused.length === 1 ? first.next : undefined,
    });
  }
  const text = [write.idle ?? 'There is nothing to do.', ...omissionLines(plan.omissions, context.terminal.out)].join(
    '\n',
  );
  report(context, write, { plan, status: 'done', results: [] }, text);
  return EXIT.done;
}

function show({ terminal, options }: Context, plan: Plan, quote: Quote, prompts: boolean): void {
  // Whoever is asked to confirm has to see the plan, wherever stdout goes.
  if (options.json || (prompts && terminal.interactive && !process.stdout.isTTY))
    terminal.tell(planText(plan, quote, terminal.err));
  if (!options.json) terminal.print(planText(plan, quote, terminal.out));
  for (const warning of plan.warnings) terminal.warn(warning);
}

export async function confirm({ terminal }: Context, question: string, phrase?: string): Promise<void> {
  if (!terminal.interactive) {
    throw new InputError('a write needs --yes when there is no terminal to ask on', {
      why: 'Nothing was sent.',
      next: 'Add --yes, or --dry-run to only see the plan.',
    });
  }
  const agreed = await ask(terminal, async (prompts, on) =>
    phrase
      ? (await prompts.input({ message: `This cannot be undone. Type "${phrase}" to go on:` }, on)).trim() === phrase
      : prompts.confirm({ message: question, default: false }, on),
  );
  if (!agreed) throw cancelled();
}

/** A scan with gaps may have missed something, so even a plan that went well does not end with 0. */
function withGaps({ terminal }: Context, gaps: string[] | undefined, code: number): number {
  for (const gap of gaps ?? []) terminal.warn(gap);
  return code === EXIT.done && gaps?.length ? EXIT.gaps : code;
}

async function dryRun(context: Context, chain: Chain, options: WriteOptions, write: Write): Promise<number> {
  const settings = sendOptions(context, options);
  const sender = await presumedSender(context, options);
  const journals = await journalsOf(chain, context.stateDir);
  if (journals.some((journal) => !journal.closed && !awaitedFile(journal)))
    context.terminal.warn('An earlier plan is unfinished. See it with stuck-funds resume --dry-run.');
  const { gaps, ...plan } = await write.plan({
    at: await pin(chain),
    sender,
    safeBatch: options.safeBatch !== undefined,
    journals,
  });
  if (plan.steps.length === 0) return withGaps(context, gaps, reportIdle(context, write, plan));
  show(
    context,
    plan,
    await quotePlan(chain, plan.steps, { sender, safeBatch: options.safeBatch !== undefined }, settings),
    false,
  );
  report(context, write, unsent(plan), 'This was a dry run: nothing was sent.');
  return withGaps(context, gaps, statusOf(plan, []) === 'done' ? EXIT.done : EXIT.failed);
}

function warnOfRepeat({ journals }: Desk, intent: string, plan: Plan): void {
  const earlier = journals.findLast(({ header, abandoned }) => header.intent === intent && !abandoned);
  const age = earlier ? Date.now() - Date.parse(earlier.header.createdAt) : Number.POSITIVE_INFINITY;
  if (age < REPEAT_WARNING_MS)
    plan.warnings.push(
      `The same command already ran ${describeSeconds(age / 1000)} ago. This plan is a new one, on top of that.`,
    );
}

async function planAndSend(sending: Sending, options: WriteOptions, write: Write): Promise<number> {
  const { context, chain, desk } = sending;
  const { signer, safeBatch } = sending.options;
  const hands = { sender: signer?.address, safeBatch: safeBatch !== undefined };
  const intent = JSON.stringify(write.intent, bigintsAsStrings);
  let [journal] = await desk.unfinished((earlier) => earlier.header.intent === intent && !awaitedFile(earlier));
  let gaps: string[] | undefined;

  if (journal) {
    context.terminal.note(
      `Going on with the unfinished plan of ${journal.header.createdAt}: ${journal.header.plan.title}`,
    );
    if (!options.yes) await confirm(context, 'Finish it?');
  } else {
    desk.refuseConflicts({ subject: null });
    const { gaps: unread, ...plan } = await write.plan({ ...hands, at: await pin(chain), journals: desk.journals });
    gaps = unread;
    if (plan.steps.length === 0) return withGaps(context, gaps, reportIdle(context, write, plan));
    if (!write.repeatable) warnOfRepeat(desk, intent, plan);
    journal = await desk.begin(plan, intent, { signer, safeBatch });
    const quote = await quotePlan(chain, plan.steps, hands, sending.options);
    const prompts = !options.yes && quote.transactions > 0;
    show(context, plan, quote, prompts);
    if (quote.transactions > 0 && !signer) throw noSigner();
    await requireFunds(chain, plan, quote, { signer });
    if (prompts) await confirm(context, `Send ${count(quote.transactions, 'transaction')}?`, write.phrase);
  }
  const outcome = await send(sending, journal);
  report(context, write, outcome, outcomeText(outcome, sending, journal));
  // Last of all: until the result is out, the same command finishes this plan instead of making another.
  desk.close(journal, outcome);
  return withGaps(context, gaps, exitCodeOf(outcome));
}

const noSigner = (): InputError =>
  new InputError('there is no signer', {
    why: 'Nothing was sent.',
    next: 'Set STUCK_FUNDS_PRIVATE_KEY, or use --keystore, --account, --interactive or --ledger. --dry-run needs none.',
  });

async function checkedSigner(context: Context, options: WriteOptions): Promise<Signer | undefined> {
  const expected = await context.optionalAddress(options.from ?? (context.env.ETH_FROM || undefined), '--from');
  const signer = await openSigner(context, options);
  if (!signer || !expected || signer.address === expected) return signer;
  await signer.close?.();
  throw new InputError(`the signer is ${checksum(signer.address)}, not ${checksum(expected)}`, {
    next: 'Check --from, and the key or path.',
  });
}

/** Opens the signer, takes the lock, and lets go of both afterwards. */
export async function whileSending(
  context: Context,
  options: WriteOptions,
  work: (sending: Sending) => Promise<number>,
): Promise<number> {
  const settings = sendOptions(context, options);
  const chain = await context.chain();
  const signer = await checkedSigner(context, options);
  try {
    const desk = await Desk.open(chain, context.stateDir);
    return await work({ context, chain, desk, options: { ...settings, signer } }).finally(desk.release);
  } finally {
    await signer?.close?.();
  }
}

export async function runWrite(context: Context, options: WriteOptions, write: Write): Promise<number> {
  if (options.dryRun) return dryRun(context, await context.chain(), options, write);
  return whileSending(context, options, (sending) => planAndSend(sending, options, write));
}
