/**
 * Where slow work reports its progress. The library prints nothing; the CLI passes an observer
 * that does.
 */
export interface Observer {
  /** What is going on now; each call replaces the last. */
  progress(text: string): void;
  /** Something that happened and should stay on screen. */
  note(text: string): void;
  warn(text: string): void;
  /**
   * Asked after the warning that a crawl is long. False leaves a gap in its place. Without it, the
   * crawl goes on.
   */
  confirmCalls?(estimate: number): Promise<boolean>;
  /** One line for each request, with secrets hidden. */
  trace?(text: string): void;
}

export const SILENT: Observer = { progress(): void {}, note(): void {}, warn(): void {} };
