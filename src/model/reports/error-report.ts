/** A failure, as JSON has it. */
export interface ErrorReport {
  message: string;
  why: string | null;
  next: string | null;
  exitCode: number;
}
