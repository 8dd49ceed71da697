import { EXIT } from '../model/errors';
import { type Outcome, statusOf } from '../model/plan';
import { planReport } from '../report/plan-json';
import { resultsText } from '../report/plan-text';
import { journalsOf } from '../send/desk';
import { resultsOf } from '../send/execute';
import type { Journal } from '../store/journal';
import type { Context } from './shared/context';
import { exitCodeOf, outcomeText, type Sending, send, type WriteOptions } from './shared/sending';
import { confirm, whileSending } from './shared/write';

interface Options extends WriteOptions {
  abandon?: boolean;
}

function standing(journal: Journal): Outcome {
  const results = resultsOf(journal);
  return { plan: journal.header.plan, results, status: statusOf(journal.header.plan, results) };
}

const heading = ({ header }: Journal): string => `${header.plan.title}, begun at ${header.createdAt}`;

function conclude({ terminal, options }: Context, outcomes: Outcome[]): void {
  if (options.json) terminal.json({ schema: 1, plans: outcomes.map(planReport) });
  else if (outcomes.length === 0) terminal.print('No plan is unfinished.');
}

async function list(context: Context): Promise<number> {
  const { terminal, stateDir, options } = context;
  const open = (await journalsOf(await context.chain(), stateDir)).filter(({ closed }) => !closed);
  if (!options.json)
    for (const journal of open)
      terminal.print(`${heading(journal)}\n${resultsText(standing(journal), terminal.out)}\n`);
  conclude(context, open.map(standing));
  return EXIT.done;
}

async function resume(sending: Sending, options: Options): Promise<number> {
  const { context, desk } = sending;
  const { terminal } = context;
  const journals = await desk.unfinished();
  const outcomes: Outcome[] = [];
  for (const journal of journals) {
    terminal.tell(`${heading(journal)}\n${resultsText(standing(journal), terminal.err)}\n`);
    if (!options.yes)
      await confirm(context, options.abandon ? 'Give it up, leaving things as they are?' : 'Finish it?');
    if (options.abandon) {
      await desk.abandon(journal);
      terminal.warn('The plan is given up. Whatever it left halfway, in a wallet, a timelock or a proxy, stays there.');
      outcomes.push(standing(journal));
      continue;
    }
    const outcome = await send(sending, journal);
    if (!context.options.json) terminal.print(outcomeText(outcome, sending));
    desk.close(journal, outcome);
    outcomes.push(outcome);
  }
  conclude(context, outcomes);
  // A script that resumes wants to know whether the work is finished now.
  const unfinished = outcomes.some((outcome) => exitCodeOf(outcome) !== EXIT.done || outcome.status === 'waiting');
  return unfinished && !options.abandon ? EXIT.failed : EXIT.done;
}

export function run(context: Context, _: [], options: Options): Promise<number> {
  return options.dryRun ? list(context) : whileSending(context, options, (sending) => resume(sending, options));
}
