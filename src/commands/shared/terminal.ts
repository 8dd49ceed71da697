import type { Observer } from '../../model/observer';
import { plainText } from '../../model/utils/text';
import { withFlagsInAdvice } from '../../report/next-command';
import { paragraph, type Style, styleFor } from '../../report/text/terminal-style';

const PROGRESS_EVERY_MS = 80;
/** Where stderr is a log, a long scan says how far it is this often. */
const LOGGED_PROGRESS_EVERY_MS = 15_000;
/**
 * Control characters, line separators and marks of writing direction. JSON.stringify leaves them as
 * they are, and a terminal would act on them.
 */
const UNSAFE_IN_TERMINAL = /[\u007f-\u009f\u200e\u200f\u2028-\u202e\u2066-\u2069]/g;
const CLEAR_LINE = '\r\x1b[2K';

/** What a run takes from its process. */
export type Io = Pick<NodeJS.Process, 'env' | 'stdin' | 'stdout' | 'stderr'>;

/** Results go to stdout; progress, prompts and warnings to stderr. */
export class Terminal implements Observer {
  readonly out: Style;
  readonly err: Style;
  /** Someone is there to answer a prompt. */
  readonly interactive: boolean;
  readonly trace?: (text: string) => void;
  confirmCalls?: () => Promise<boolean>;
  /** A prompt is on screen, and progress would write over it. */
  isAsking = false;
  /** Whether a result has been printed. With --json, there is only ever one. */
  answered = false;
  /** No progress unless it is a terminal: under cron, any output becomes a mail. */
  quiet = false;
  /** Flags to add to the commands that the output advises. */
  repeated: string[][] = [];
  /** Progress can be redrawn in place. */
  private readonly live: boolean;
  private showsProgress = false;
  private progressAt = Date.now();

  constructor(
    readonly io: Io,
    verbose: boolean,
  ) {
    const { env, stdout, stderr } = io;
    this.interactive = stderr.isTTY === true && io.stdin.isTTY === true;
    this.out = styleFor(stdout, env);
    this.err = styleFor(stderr, env);
    this.live = stderr.isTTY === true && env.TERM !== 'dumb';
    if (verbose) {
      this.trace = (text) => {
        const seconds = (performance.now() / 1000).toFixed(3);
        this.tell(this.err.paint.dim(`${seconds} ${plainText(text, 1000)}`));
      };
    }
  }

  print(text: string): void {
    this.answer(withFlagsInAdvice(text, this.repeated));
  }

  private answer(text: string): void {
    this.clearProgress();
    this.answered = true;
    this.io.stdout.write(`${text}\n`);
  }

  json(value: unknown): void {
    const asEscape = (character: string): string =>
      `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
    const withFlags = (_key: string, item: unknown): unknown =>
      typeof item === 'string' ? withFlagsInAdvice(item, this.repeated) : item;
    const text = JSON.stringify(value, this.repeated.length > 0 ? withFlags : undefined, 2);
    this.answer(text.replace(UNSAFE_IN_TERMINAL, asEscape));
  }

  tell(text: string): void {
    this.clearProgress();
    this.io.stderr.write(`${withFlagsInAdvice(text, this.repeated)}\n`);
  }

  note(text: string): void {
    this.tell(paragraph(plainText(text, 2000), 0, this.err));
  }

  warn(text: string): void {
    const label = this.err.paint.yellow.bold('warning:');
    this.tell(paragraph(`${label} ${plainText(text, 20_000)}`, 0, this.err));
  }

  progress(text: string): void {
    const interval = this.live ? PROGRESS_EVERY_MS : LOGGED_PROGRESS_EVERY_MS;
    if (this.isAsking || Date.now() - this.progressAt < interval) return;
    this.progressAt = Date.now();
    if (!this.live) {
      if (!this.quiet) this.note(text);
      return;
    }
    const line = plainText(`${text}…`, this.err.columns - 1);
    this.io.stderr.write(CLEAR_LINE + this.err.paint.dim(line));
    this.showsProgress = true;
  }

  clearProgress(): void {
    if (this.showsProgress) this.io.stderr.write(CLEAR_LINE);
    this.showsProgress = false;
  }
}
