import { EXIT, messageOf, StuckFundsError } from '../../model/errors';
import type { ErrorReport } from '../../model/reports/error-report';
import { plainText } from '../../model/utils/text';
import { paragraph, type Style } from './terminal-style';

/** A hold lists every payment that is in question. */
const MAX_LINE = 20_000;
const cleaned = (text: string | undefined): string | null =>
  text
    ?.split('\n')
    .map((line) => plainText(line, MAX_LINE))
    .join('\n') ?? null;

export function errorReport(error: unknown): ErrorReport {
  if (error instanceof StuckFundsError) {
    return {
      message: plainText(error.message, MAX_LINE),
      why: cleaned(error.why),
      next: cleaned(error.next),
      exitCode: error.exitCode,
    };
  }
  return {
    message: 'something unexpected went wrong',
    why: plainText(messageOf(error)),
    next: 'If transactions were being sent, run stuck-funds resume. Please report this, with the output of --verbose.',
    exitCode: EXIT.failed,
  };
}

export function errorText({ message, why, next }: ErrorReport, style: Style): string {
  const lines = [paragraph(`${style.paint.red.bold('error:')} ${message}`, 0, style)];
  if (why) lines.push(paragraph(why, 2, style));
  // A command has to stay on one line to be copied.
  if (next) lines.push(next.includes(': stuck-funds ') ? `  ${next}` : paragraph(next, 2, style));
  return lines.join('\n');
}
