import { basename, resolve } from 'node:path';
import { pin } from '../chain/chain';
import { EXIT, InputError } from '../model/errors';
import { type Outcome, statusOf } from '../model/plan';
import { planReport } from '../report/plan-json';
import { resultsText } from '../report/plan-text';
import { resultsOf } from '../send/execute';
import { awaitedFile } from '../send/exported-batches';
import { journalsOf, planId } from '../send/journals';
import { staleReason } from '../send/recheck-due';
import type { Journal } from '../store/journal';
import type { Context } from './shared/context';
import { batchAdvice, exitCodeOf, outcomeText, type Sending, send, type WriteOptions } from './shared/sending';
import { confirm, whileSending } from './shared/write';

interface Options extends WriteOptions {
  abandon?: boolean;
}

function standing(journal: Journal): Outcome {
  const results = resultsOf(journal);
  return { plan: journal.header.plan, results, status: statusOf(journal.header.plan, results) };
}

function heading(journal: Journal): string {
  const [{ plan, createdAt }, file] = [journal.header, awaitedFile(journal)];
  return `${plan.title}, begun at ${createdAt} (plan ${planId(journal)}${file ? `, in ${file}` : ''})`;
}

/** The plans that were asked for: all, or those of an id or of a batch's file. */
function chosen(journals: Journal[], typed: string | undefined): Journal[] {
  if (typed === undefined) return journals;
  const isIt = (journal: Journal, file = awaitedFile(journal)): boolean =>
    planId(journal) === typed.toLowerCase() ||
    (file !== undefined && (file === resolve(typed) || basename(file) === typed));
  const found = journals.filter((journal) => isIt(journal));
  if (found.length === 1) return found;
  throw new InputError(
    `${found.length === 0 ? 'no' : 'more than one'} unfinished plan is called ${JSON.stringify(typed)}`,
    {
      next: 'Give its id, which stuck-funds resume --dry-run shows.',
    },
  );
}

/** Nothing can be sent for a batch, but its owners must hear if it should no longer be executed. */
async function remind({ context, chain }: Sending, journal: Journal): Promise<void> {
  const { terminal, stateDir } = context;
  const stale = await staleReason({ journal, stateDir }, await pin(chain));
  if (stale) terminal.warn(`Do not execute ${awaitedFile(journal)}, since ${stale}.`);
  if (!context.options.json) terminal.print(`The Safe has not executed this batch yet. ${batchAdvice(journal)}`);
}

function conclude({ terminal, options }: Context, outcomes: Outcome[]): void {
  if (options.json) terminal.json({ schema: 1, plans: outcomes.map(planReport) });
  else if (outcomes.length === 0) terminal.print('No plan is unfinished.');
}

async function list(context: Context, typed: string | undefined): Promise<number> {
  const { terminal, stateDir, options } = context;
  const open = chosen(
    (await journalsOf(await context.chain(), stateDir)).filter(({ closed }) => !closed),
    typed,
  );
  if (!options.json)
    for (const journal of open)
      terminal.print(`${heading(journal)}\n${resultsText(standing(journal), terminal.out)}\n`);
  conclude(context, open.map(standing));
  return EXIT.done;
}

async function resume(sending: Sending, typed: string | undefined, options: Options): Promise<number> {
  const { context, desk } = sending;
  const { terminal } = context;
  const journals = chosen(await desk.unfinished(), typed);
  const outcomes: Outcome[] = [];
  let waits = false;
  for (const journal of journals) {
    terminal.tell(`${heading(journal)}\n${resultsText(standing(journal), terminal.err)}\n`);
    const file = awaitedFile(journal);
    if (file && !options.abandon) {
      await remind(sending, journal);
      outcomes.push(standing(journal));
      waits = true;
      continue;
    }
    if (!options.yes)
      await confirm(context, options.abandon ? 'Give it up, leaving things as they are?' : 'Finish it?');
    if (options.abandon) {
      await desk.abandon(journal);
      terminal.warn(
        file
          ? `The batch is given up. Delete ${file}, and reject it in the Safe if it is queued: later plans may pay the same people.`
          : 'The plan is given up. Whatever it left halfway, in a wallet, a timelock or a proxy, stays there.',
      );
      outcomes.push(standing(journal));
      continue;
    }
    const outcome = await send(sending, journal);
    if (!context.options.json) terminal.print(outcomeText(outcome, sending, journal));
    desk.close(journal, outcome);
    outcomes.push(outcome);
  }
  conclude(context, outcomes);
  // A script that resumes wants to know whether the work is finished now.
  const unfinished = outcomes.some((outcome) => exitCodeOf(outcome) !== EXIT.done || outcome.status === 'waiting');
  return (unfinished || waits) && !options.abandon ? EXIT.failed : EXIT.done;
}

export function run(context: Context, [typed]: [string | undefined], options: Options): Promise<number> {
  return options.dryRun
    ? list(context, typed)
    : whileSending(context, options, (sending) => resume(sending, typed, options));
}
