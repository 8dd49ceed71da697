import { EXIT } from '../model/errors';
import type { PlanReport } from '../model/reports/plan-report';
import { resume } from '../operations/writes/resume';
import type { UnfinishedPlan, WriteResult } from '../operations/writes/types';
import { resultsText } from '../report/text/plan-text';
import type { CommandContext } from './shared/context';
import type { WriteFlags } from './shared/flags';
import { batchAdvice, hasFailed, interactively, outcomeText } from './shared/write';

interface Flags extends WriteFlags {
  abandon?: boolean;
  overrides?: string;
}

export async function run(context: CommandContext, [plan]: [string | undefined], flags: Flags): Promise<number> {
  const { client, terminal, json } = context;
  const { abandon, dryRun } = flags;
  let awaitsSafe = false;
  function onUnfinished(report: PlanReport, unfinished: UnfinishedPlan): void {
    const { id, createdAt, batchFile } = unfinished;
    const heading = `${report.title}, begun at ${createdAt} (plan ${id}${batchFile ? `, in ${batchFile}` : ''})`;
    if (!dryRun) terminal.tell(`${heading}\n${resultsText(report, terminal.err)}\n`);
    else if (!json) terminal.print(`${heading}\n${resultsText(report, terminal.out)}\n`);
    if (dryRun || abandon || !batchFile) return;
    awaitsSafe = true;
    if (!json) terminal.print(`What is in the file has not been executed yet. ${batchAdvice(unfinished)}`);
  }
  const onResult = json ? undefined : (result: WriteResult): void => terminal.print(outcomeText(result, terminal));
  const plans = await interactively(context, flags, (options) =>
    resume(client, { ...options, plan, abandon, overridesFile: flags.overrides, onUnfinished, onResult }),
  );
  if (json) terminal.json({ schema: 1, plans });
  else if (plans.length === 0) terminal.print('No plan is unfinished.');
  // A script that resumes wants to know whether the work is finished now.
  const isUnfinished = awaitsSafe || plans.some((report) => hasFailed(report) || report.status === 'waiting');
  return isUnfinished && !abandon && !dryRun ? EXIT.failed : EXIT.done;
}
