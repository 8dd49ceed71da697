import type { HeldRefundReport } from './reports/question-report';

export const EXIT = { done: 0, failed: 1, usage: 2, findings: 3, gaps: 4 } as const;

export interface Explanation {
  /** Why it happened. */
  why?: string;
  /** What to do next. */
  next?: string;
  cause?: unknown;
}

/** A failure or refusal that a person can act on. The message says what happened. */
export class StuckFundsError extends Error {
  override readonly name: string = 'StuckFundsError';
  readonly exitCode: number = EXIT.failed;
  readonly why: string | undefined;
  readonly next: string | undefined;

  constructor(message: string, { why, next, cause }: Explanation = {}) {
    super(message, { cause });
    this.why = why;
    this.next = next;
  }
}

/** Something typed or saved is wrong. */
export class InputError extends StuckFundsError {
  override readonly name: string = 'InputError';
  override readonly exitCode: number = EXIT.usage;
}

/** Nothing can be sent until someone has said whether these refunds have been paid. */
export class OpenQuestionsError extends StuckFundsError {
  constructor(
    message: string,
    explanation: Explanation,
    readonly questions: HeldRefundReport[],
  ) {
    super(message, explanation);
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export const cancelled = (): StuckFundsError =>
  new StuckFundsError('cancelled', { why: 'Nothing was sent or written.' });

/**
 * A failure that the tool can word is returned, so that it can be reported and stop nothing else.
 * Any other is a bug, and is thrown on.
 */
export function asFailure(error: unknown): StuckFundsError {
  if (error instanceof StuckFundsError) return error;
  throw error;
}
