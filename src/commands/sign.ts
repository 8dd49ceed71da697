import type { PlanReport } from '../model/reports/plan-report';
import { type SignDetails, type SignReview, sign } from '../operations/writes/sign';
import type { WriteResult } from '../operations/writes/types';
import { hanging, type Style } from '../report/text/terminal-style';
import { verifyText } from '../report/text/verify-text';
import type { CommandContext } from './shared/context';
import type { WriteFlags } from './shared/flags';
import { write } from './shared/write';

interface Flags extends WriteFlags {
  signOnly?: boolean;
  overrides?: string;
  unsafeReleaseOwed?: boolean;
}

function reviewText({ declared, report, isRefund }: SignReview, style: Style): string {
  const heading = style.paint.yellow.bold(
    'The file says this, and no chain can confirm it. To sign is to accept it:',
  );
  const findings = verifyText(report, style, { isRefund });
  if (declared.length === 0) return `${findings}\n`;
  const declarations = declared.map((line) => hanging(`- ${line}`, 2, style));
  return [heading, ...declarations, '', findings, ''].join('\n');
}

function closing({ plan, details }: WriteResult<SignDetails>): string | undefined {
  if (plan.status !== 'done' || details.queuedCalls === 0) return undefined;
  return 'The calls now wait in a queue, and have not been made. Whoever planned them runs stuck-funds resume when they are due.';
}

export function run(context: CommandContext, [file]: [string], flags: Flags): Promise<number> {
  const { client, terminal, json } = context;
  const { signOnly, unsafeReleaseOwed, overrides: overridesFile, dryRun } = flags;
  const alreadyShown = new Set<string>();
  function onVerified(review: SignReview): void {
    for (const line of [...review.declared, ...review.report.warnings]) alreadyShown.add(line);
    // Whoever is asked to confirm has to see the review, wherever stdout goes.
    if (json || (terminal.interactive && !terminal.io.stdout.isTTY)) {
      terminal.tell(reviewText(review, terminal.err));
    }
    if (!json) terminal.print(reviewText(review, terminal.out));
  }
  const shown = (plan: PlanReport): PlanReport => ({
    ...plan,
    steps: dryRun ? plan.steps : [],
    warnings: plan.warnings.filter((warning) => !alreadyShown.has(warning)),
  });
  return write<SignDetails>(
    context,
    flags,
    (options) =>
      sign(client, file, { ...options, signOnly, overridesFile, unsafeReleaseOwed, onVerified }),
    { shown, idle: 'The Safe has executed it already.', closing },
  );
}
