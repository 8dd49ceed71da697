// A write in a terminal: the plan is shown, confirmed, and accounted for however it ends.
import { EXIT, InputError } from '../../model/errors';
import type { PlanReport, WrittenFile } from '../../model/reports/plan-report';
import { count } from '../../model/utils/text';
import type {
  Question,
  Quote,
  UnfinishedPlan,
  WriteOptions,
  WriteResult,
} from '../../operations/writes/types';
import { omissionLines, planText, resultsText } from '../../report/text/plan-text';
import type { CommandContext } from './context';
import { connectionWords, sendOptions, type WriteFlags } from './flags';
import { ask } from './prompts';
import type { Terminal } from './terminal';

interface Wording<Details> {
  /** Said when there is nothing to do. */
  idle?: string;
  /** Has to be typed to confirm, for what cannot be undone. */
  phrase?: string;
  /** Its scan's gaps are among the plan's warnings, and leave the exit code alone. */
  gapsOnlyWarn?: boolean;
  /** What is shown of the plan, where something else has said most of it. */
  shown?(plan: PlanReport): PlanReport;
  /** A last line for people. */
  closing?(result: WriteResult<Details>): string | undefined;
}

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'];

const CLOSINGS = {
  done: 'Done.',
  partial: 'Only partly done.',
  failed: 'Not done.',
  planned: '',
  waiting: 'Not done yet.',
  exported: '',
};

export const batchAdvice = ({ id }: UnfinishedPlan): string =>
  `Later plans leave out what it moves.\nTo give it up, make sure that no one executes it, and run:\n  stuck-funds resume --abandon ${id}`;

function fileAdvice({ kind, path, missingSignatures = 0, isProposed }: WrittenFile): string {
  const more = `It needs ${count(missingSignatures, 'more signature')}.`;
  switch (kind) {
    case 'safe-batch':
      return `Wrote ${path}. Load it in the Safe's Transaction Builder, and execute it whole.`;
    case 'description':
      return `The proposal's description is in ${path}.`;
    case 'export': {
      const advice = `Wrote ${path}. Send its stages in order, each once.`;
      if (!missingSignatures) return advice;
      return `${advice}\nOr the Safe's owners each run: stuck-funds sign ${path}`;
    }
    case 'safe-transaction':
      if (isProposed) return "It is in the Safe's queue, where its owners sign and execute it.";
      if (missingSignatures > 0) {
        return `${more} Pass the file on to the next owner, who runs:\n  stuck-funds sign ${path}`;
      }
      return `It has all its signatures. Anyone can execute it:\n  stuck-funds sign ${path}`;
  }
}

export function outcomeText(
  { plan, unfinished }: WriteResult<unknown>,
  terminal: Terminal,
): string {
  const files = (plan.files ?? []).map(fileAdvice);
  const batches = (plan.files ?? []).filter(({ kind }) => kind === 'safe-batch');
  if (batches.length > 1) {
    files.push('One transaction would not hold them all. Execute the files in this order.');
  }
  const lines = [CLOSINGS[plan.status], ...files].filter(Boolean);
  if (unfinished?.batchFile) lines.push(batchAdvice(unfinished));
  else if (unfinished) lines.push('To go on: stuck-funds resume');
  const separator = files.length > 0 ? '\n' : ' ';
  return `${resultsText(plan, terminal.out)}\n\n${lines.join(separator)}`;
}

export const hasFailed = ({ status, omissions }: PlanReport): boolean =>
  status === 'failed' || status === 'partial' || omissions.some(({ intended }) => !intended);

function showPlan(
  { terminal, json }: CommandContext,
  plan: PlanReport,
  quote: Quote,
  { yes, dryRun }: WriteFlags,
): void {
  const asks = !yes && !dryRun && (quote.transactions > 0 || quote.signsForSafe);
  // Whoever is asked to confirm has to see the plan, wherever stdout goes.
  if (json || (asks && terminal.interactive && !terminal.io.stdout.isTTY)) {
    terminal.tell(planText(plan, quote, terminal.err));
  }
  if (!json) terminal.print(planText(plan, quote, terminal.out, { withCalls: dryRun }));
  for (const warning of plan.warnings) terminal.warn(warning);
}

function questionText(question: Question): string {
  switch (question.kind) {
    case 'send':
      return `Send ${count(question.transactions, 'transaction')}?`;
    case 'sign':
      return 'Sign it?';
    case 'finish':
      return 'Finish it?';
    case 'abandon':
      return 'Give it up, leaving things as they are?';
  }
}

function confirm(
  terminal: Terminal,
  question: Question,
  phrase: string | undefined,
): Promise<boolean> {
  if (!terminal.interactive) {
    throw new InputError('a write needs --yes when there is no terminal to ask on', {
      why: 'Nothing was sent.',
      next: 'Add --yes, or --dry-run to only see the plan.',
    });
  }
  const message = questionText(question);
  return ask(terminal, async (prompts, on) => {
    const needsPhrase = phrase && (question.kind === 'send' || question.kind === 'sign');
    if (!needsPhrase) return prompts.confirm({ message, default: false }, on);
    const typed = await prompts.input(
      { message: `This cannot be undone. Type "${phrase}" to go on:` },
      on,
    );
    return typed.trim() === phrase;
  });
}

/**
 * Runs an operation that may send. If it is cut short, by an error or by Ctrl-C, says what was sent
 * and what remains.
 */
export async function interactively<T>(
  context: CommandContext,
  flags: WriteFlags,
  operation: (options: Omit<WriteOptions, 'onResult'>) => Promise<T>,
  { phrase, shown = (plan) => plan }: Pick<Wording<unknown>, 'phrase' | 'shown'> = {},
): Promise<T> {
  const { terminal } = context;
  terminal.repeated = connectionWords(flags);
  let soFar: (() => PlanReport | undefined) | undefined;
  const tellWhatWasSent = (): void => {
    const plan = soFar?.();
    if (!plan) return;
    terminal.tell(`${resultsText(plan, terminal.err)}\n`);
    terminal.tell(
      'The plan is unfinished. Nothing will be sent twice. Finish it: stuck-funds resume',
    );
  };
  const interrupt = (): void => {
    terminal.tell(soFar?.() ? '\nInterrupted.' : '\nInterrupted. Nothing was sent.');
    tellWhatWasSent();
    process.exit(EXIT.failed);
  };
  const stopWatching = (): void => {
    soFar = undefined;
    for (const signal of SIGNALS) process.off(signal, interrupt);
  };
  try {
    return await operation({
      ...sendOptions(context, flags),
      from: flags.from,
      dryRun: flags.dryRun,
      onPlan: (plan, quote) => showPlan(context, shown(plan), quote, flags),
      confirm: flags.yes ? undefined : (question) => confirm(terminal, question, phrase),
      onSend(journalled): () => void {
        soFar = journalled;
        for (const signal of SIGNALS) process.on(signal, interrupt);
        return stopWatching;
      },
    });
  } catch (error) {
    tellWhatWasSent();
    throw error;
  } finally {
    stopWatching();
  }
}

function resultLines(
  result: WriteResult<unknown>,
  terminal: Terminal,
  idle = 'There is nothing to do.',
): string[] {
  const { plan } = result;
  if (plan.steps.length === 0) return [idle, ...omissionLines(plan.omissions, terminal.out)];
  if (plan.status === 'planned') return ['This was a dry run: nothing was sent.'];
  return [outcomeText(result, terminal)];
}

function printResult<Details>(
  { terminal, json }: CommandContext,
  result: WriteResult<Details>,
  { idle, closing }: Wording<Details>,
): void {
  const { plan, details } = result;
  const text = resultLines(result, terminal, idle);
  if (json) terminal.json({ ...details, ...plan });
  else terminal.print([...text, closing?.(result)].filter(Boolean).join('\n'));
}

/** Runs one write, prints it, and returns the exit code. */
export async function write<Details>(
  context: CommandContext,
  flags: WriteFlags,
  operation: (options: WriteOptions<Details>) => Promise<WriteResult<Details>>,
  wording: Wording<Details> = {},
): Promise<number> {
  const onResult = (result: WriteResult<Details>): void => printResult(context, result, wording);
  const result = await interactively(
    context,
    flags,
    (options) => operation({ ...options, onResult }),
    wording,
  );
  const gaps = wording.gapsOnlyWarn ? [] : result.gaps;
  for (const gap of gaps) context.terminal.warn(gap);
  if (hasFailed(result.plan)) return EXIT.failed;
  // A scan with gaps may have missed something, so even a plan that went well does not end with 0.
  return gaps.length > 0 ? EXIT.gaps : EXIT.done;
}
