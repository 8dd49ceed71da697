import { EXIT, OpenQuestionsError, StuckFundsError } from '../model/errors';
import type { ErrorReport } from '../model/reports/error-report';
import type { PlanReport } from '../model/reports/plan-report';
import type { HeldRefundReport } from '../model/reports/question-report';
import { type ResumeOptions, resume } from '../operations/writes/resume';
import { type NetworkToResume, networksToResume } from '../operations/writes/resume-networks';
import type { UnfinishedPlan, WriteResult } from '../operations/writes/types';
import { withFlagsInAdvice } from '../report/next-command';
import { errorReport, errorText } from '../report/text/error-text';
import { resultsText } from '../report/text/plan-text';
import { howToAnswer } from '../report/text/question-text';
import type { CommandContext } from './shared/context';
import { connectionWords, sendOptions, type WriteFlags } from './shared/flags';
import { batchAdvice, hasFailed, interactively, outcomeText } from './shared/write';

interface Flags extends WriteFlags {
  abandon?: boolean;
  overrides?: string;
}

interface Resumed {
  plans: PlanReport[];
  exitCode: number;
  error?: ErrorReport;
  questions?: HeldRefundReport[];
}

async function resumeChain(
  context: CommandContext,
  request: ResumeOptions,
  flags: Flags,
): Promise<Resumed> {
  const { client, terminal, json } = context;
  const { abandon, dryRun } = flags;
  let awaitsSafe = false;
  function onUnfinished(report: PlanReport, unfinished: UnfinishedPlan): void {
    const { id, createdAt, batchFile } = unfinished;
    const inFile = batchFile ? `, in ${batchFile}` : '';
    const heading = `${report.title}, begun at ${createdAt} (plan ${id}${inFile})`;
    if (!dryRun) terminal.tell(`${heading}\n${resultsText(report, terminal.err)}\n`);
    else if (!json) terminal.print(`${heading}\n${resultsText(report, terminal.out)}\n`);
    if (dryRun || abandon || !batchFile) return;
    awaitsSafe = true;
    if (!json) {
      terminal.print(`What is in the file has not been executed yet. ${batchAdvice(unfinished)}`);
    }
  }
  const onResult = json
    ? undefined
    : (result: WriteResult): void => terminal.print(outcomeText(result, terminal));
  const plans = await interactively(context, flags, (options) =>
    resume(client, { ...options, ...request, onUnfinished, onResult }),
  );
  if (!json && plans.length === 0) terminal.print('No plan is unfinished.');
  // A script that resumes wants to know whether the work is finished now.
  const isUnfinished =
    awaitsSafe || plans.some((report) => hasFailed(report) || report.status === 'waiting');
  return { plans, exitCode: isUnfinished && !abandon && !dryRun ? EXIT.failed : EXIT.done };
}

function reportFailure(
  { terminal }: CommandContext,
  name: string,
  failure: StuckFundsError,
): Resumed {
  const error = errorReport(failure);
  const questions = failure instanceof OpenQuestionsError ? failure.questions : undefined;
  terminal.tell(errorText({ ...error, message: `${name}: ${error.message}` }, terminal.err));
  if (questions) terminal.tell(`\n${howToAnswer(questions, terminal.err)}`);
  return { plans: [], exitCode: error.exitCode, error, questions };
}

/** A failure is reported here, so that it stops no other network. */
async function resumeNetwork(
  context: CommandContext,
  { name, client, unfinished }: NetworkToResume,
  request: ResumeOptions,
  flags: Flags,
): Promise<Resumed> {
  const { terminal, json } = context;
  if (unfinished instanceof StuckFundsError) {
    if (!json) terminal.print(`${terminal.out.paint.bold(name)}: not checked.`);
    return reportFailure(context, name, unfinished);
  }
  if (unfinished === 0) {
    if (!json) terminal.print(`${terminal.out.paint.bold(name)}: no plan is unfinished.`);
    return { plans: [], exitCode: EXIT.done };
  }
  // Whoever is asked to confirm has to see the network, wherever stdout goes.
  if (json || (terminal.interactive && !terminal.io.stdout.isTTY)) {
    terminal.tell(`${terminal.err.paint.bold(name)}:`);
  }
  if (!json) terminal.print(`${terminal.out.paint.bold(name)}:`);
  try {
    return await resumeChain({ ...context, client }, request, { ...flags, network: name });
  } catch (error) {
    if (!(error instanceof StuckFundsError)) throw error;
    return reportFailure(context, name, error);
  } finally {
    terminal.repeated = connectionWords(flags);
  }
}

/** The commands that a plan advises are for its own network. */
function advisingNetwork(plans: PlanReport[], name: string): PlanReport[] {
  const withNetwork = (_key: string, value: unknown): unknown =>
    typeof value === 'string' ? withFlagsInAdvice(value, [['--network', name]]) : value;
  return JSON.parse(JSON.stringify(plans, withNetwork));
}

export async function run(
  context: CommandContext,
  [plan]: [string | undefined],
  flags: Flags,
): Promise<number> {
  const { client, terminal, json } = context;
  const request = {
    plan,
    abandon: flags.abandon,
    dryRun: flags.dryRun,
    overridesFile: flags.overrides,
  };
  terminal.repeated = connectionWords(flags);
  const networks = await networksToResume(client, { ...sendOptions(context, flags), ...request });
  if (!networks) {
    const { plans, exitCode } = await resumeChain(context, request, flags);
    if (json) terminal.json({ schema: 1, plans });
    return exitCode;
  }
  const results: (Resumed & { name: string })[] = [];
  for (const network of networks) {
    const resumed = await resumeNetwork(context, network, request, flags);
    results.push({ name: network.name, ...resumed });
  }
  if (json) {
    terminal.json({
      schema: 1,
      plans: results.flatMap(({ name, plans }) => advisingNetwork(plans, name)),
      networks: results.map(({ name, error = null, questions }) => ({ name, error, questions })),
    });
  }
  return Math.max(...results.map(({ exitCode }) => exitCode));
}
