import { closeSync, fsyncSync, ftruncateSync, openSync, readdirSync, writeSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Address, Hex } from '../model/address';
import { bindPlan } from '../model/bind-plan';
import { StuckFundsError } from '../model/errors';
import { type Plan, plansByContract, type StepResult } from '../model/plan';
import { isPresent, remember } from '../model/utils/collections';
import { bigintsAsStrings } from '../model/utils/text';
import {
  cannotWrite,
  jsonOrUndefined,
  makeFolder,
  readIfPresent,
  requireKnownVersion,
  syncFolder,
} from './files';
import {
  entrySchema,
  type Header,
  headerSchema,
  JOURNAL_VERSION,
  type JournalEntry,
  type Signed,
  type Task,
} from './journal-format';
import { fromVersion1 } from './journal-version-1';

export interface TaskState {
  /** Transactions that may still land, all with one nonce. */
  attempts: Signed[];
  result: StepResult | undefined;
}

const line = (entry: Header | JournalEntry): string =>
  `${JSON.stringify(entry, bigintsAsStrings)}\n`;

/** A plan's questions are for the run that made it. Its omissions say the same. */
const firstLine = (header: Header): string =>
  line({ ...header, plan: { ...header.plan, questions: undefined } });

function minedLater(a: StepResult | undefined, b: StepResult | undefined): StepResult | undefined {
  const blockOfA = a?.block ?? -1;
  const blockOfB = b?.block ?? -1;
  return blockOfB > blockOfA ? b : a;
}

/**
 * What the checks before a step read of a journal. In a plan for several contracts, each has a view
 * of its own.
 */
export type JournalView = Pick<Journal, 'header' | 'plan' | 'signed' | 'stateOf' | 'accountsFor'>;

/**
 * One plan and all that was done for it: an append-only file, replayed into the state of each task.
 */
export class Journal {
  closed = false;
  abandoned = false;
  /** The file that its stages were exported to. */
  exportFile: string | undefined;
  /** Of the results that no reorg took back, the one in the highest block. */
  lastMined: StepResult | undefined;
  /** Every transaction that was ever signed for the plan. */
  readonly signed: Signed[] = [];
  /** Transactions that have had a result which no reorg took back. */
  private readonly judged = new Set<Hex>();
  /**
   * The real address of each contract that was created, by its stand-in. One that a reorg has
   * undone stays until it is made again, since later steps may be signed with it.
   */
  private readonly created = new Map<Address, Address>();
  private bound: Plan | undefined;
  private boundByContract: Plan[] | undefined;
  /** By step, and then by phase. */
  private readonly tasks = new Map<number, Map<string, TaskState>>();
  private readonly choices = new Map<string, string>();
  /** Choices that nothing has been done on yet. They go to disk with the next entry. */
  private unwritten = '';

  /**
   * `soundBytes` is how much of the file is whole lines. A new journal has no file until its first
   * entry.
   */
  constructor(
    readonly path: string,
    readonly header: Header,
    entries: JournalEntry[] = [],
    private soundBytes = 0,
  ) {
    for (const entry of entries) this.apply(entry);
  }

  get isOnDisk(): boolean {
    return this.soundBytes > 0;
  }

  /** The plan, with the real address of each contract that it has created so far. */
  get plan(): Plan {
    this.bound ??= bindPlan(this.header.plan, this.created);
    return this.bound;
  }

  /** The journal as it would be for one of its plan's `parts` alone. */
  viewFor(part: number | undefined): JournalView {
    if (part === undefined) return this;
    const planFor = (): Plan => {
      this.boundByContract ??= plansByContract(this.plan);
      return this.boundByContract[part] as Plan;
    };
    return {
      header: this.header,
      signed: this.signed,
      get plan() {
        return planFor();
      },
      stateOf: (task) => this.stateOf(task),
      accountsFor: (hash) => this.accountsFor(hash),
    };
  }

  /** One for each contract that its plan acts on. */
  get views(): JournalView[] {
    return this.header.plan.parts?.map((_, part) => this.viewFor(part)) ?? [this];
  }

  stateOf({ step, phase }: Task): TaskState {
    const phases = remember(this.tasks, step, () => new Map<string, TaskState>());
    return remember(phases, phase, () => ({ attempts: [], result: undefined }));
  }

  /** A step's tasks that have something to show, `call` last. */
  tasksOf(step: number): (TaskState & { task: Task })[] {
    return [...(this.tasks.get(step) ?? [])]
      .filter(([, { attempts, result }]) => attempts.length > 0 || result)
      .map(([phase, state]) => ({ ...state, task: { step, phase } }))
      .sort((a, b) => Number(a.task.phase === 'call') - Number(b.task.phase === 'call'));
  }

  /** The step's task that has been signed, and has no result yet. */
  taskInFlight(step: number): (TaskState & { task: Task }) | undefined {
    return this.tasksOf(step).find(({ attempts, result }) => attempts.length > 0 && !result);
  }

  /** The value that was chosen for this key, now or in an earlier run. */
  async choice(key: string, choose: () => Promise<string> | string): Promise<string> {
    const value = this.choices.get(key) ?? (await choose());
    if (!this.choices.has(key)) {
      this.choices.set(key, value);
      this.unwritten += line({ type: 'choice', key, value });
    }
    return this.choices.get(key) as string;
  }

  /** The values that were chosen for the keys that begin with `prefix`. */
  choicesUnder(prefix: string): string[] {
    return [...this.choices].filter(([key]) => key.startsWith(prefix)).map(([, value]) => value);
  }

  /**
   * Whether a task has judged this transaction, or is still to. One that was given up for lost
   * counts as a stranger's.
   */
  accountsFor(hash: Hex): boolean {
    if (this.judged.has(hash)) return true;
    return this.signed.some((attempt) => {
      if (attempt.hash !== hash) return false;
      const { attempts, result } = this.stateOf(attempt);
      return !result && attempts.includes(attempt);
    });
  }

  /** Returns once the entry is on disk. */
  append(entry: JournalEntry): void {
    this.write(line(entry));
    this.apply(entry);
  }

  /** Keeps the plan even though nothing has been signed, because someone else is to act on it. */
  keep(): void {
    if (!this.isOnDisk || this.unwritten) this.write('');
  }

  private write(text: string): void {
    const opening = this.isOnDisk ? '' : firstLine(this.header);
    const bytes = Buffer.from(opening + this.unwritten + text);
    let file: number | undefined;
    try {
      makeFolder(dirname(this.path), 0o700);
      file = openSync(this.path, this.isOnDisk ? 'r+' : 'w', 0o600);
      // A crash or a full disk may have left part of a line, which never counted.
      ftruncateSync(file, this.soundBytes);
      let written = 0;
      while (written < bytes.length) {
        const position = this.soundBytes + written;
        written += writeSync(file, bytes, written, bytes.length - written, position);
      }
      fsyncSync(file);
      if (!this.isOnDisk) syncFolder(dirname(this.path));
    } catch (error) {
      throw cannotWrite(this.path, error);
    } finally {
      if (file !== undefined) closeSync(file);
    }
    this.soundBytes += bytes.length;
    this.unwritten = '';
  }

  private apply(entry: JournalEntry): void {
    this.closed = entry.type === 'closed';
    switch (entry.type) {
      case 'closed':
        this.abandoned = entry.abandoned ?? false;
        return;
      case 'choice':
        this.choices.set(entry.key, entry.value);
        return;
      case 'exported':
        this.exportFile = entry.file;
        return;
      case 'signed': {
        const state = this.stateOf(entry);
        this.setResult(state, undefined);
        state.attempts.push(entry);
        this.signed.push(entry);
        return;
      }
      case 'result': {
        const { created, transaction } = entry.result;
        this.setResult(this.stateOf(entry), entry.result);
        if (transaction) this.judged.add(transaction);
        if (created) this.noteCreated(entry.step, created);
        return;
      }
      case 'unmined': {
        const state = this.stateOf(entry);
        if (state.result?.transaction) this.judged.delete(state.result.transaction);
        this.setResult(state, undefined);
        return;
      }
      case 'void': {
        const state = this.stateOf(entry);
        this.setResult(state, undefined);
        state.attempts = [];
        return;
      }
    }
  }

  /** From now on the plan names the real address in place of the step's stand-in. */
  private noteCreated(step: number, address: Address): void {
    const standIn = this.header.plan.steps[step]?.creates;
    if (!standIn) return;
    this.created.set(standIn, address);
    this.bound = undefined;
    this.boundByContract = undefined;
  }

  private setResult(state: TaskState, result: StepResult | undefined): void {
    const wasLastMined = state.result !== undefined && state.result === this.lastMined;
    state.result = result;
    this.lastMined = wasLastMined
      ? this.results().reduce(minedLater, undefined)
      : minedLater(this.lastMined, result);
  }

  private results(): (StepResult | undefined)[] {
    return [...this.tasks.values()].flatMap((phases) =>
      [...phases.values()].map(({ result }) => result),
    );
  }
}

const folderOf = (stateDir: string, chainId: number): string =>
  join(stateDir, 'journal', String(chainId));

export function newJournal(
  stateDir: string,
  header: Omit<Header, 'type' | 'version' | 'createdAt'>,
): Journal {
  const createdAt = new Date().toISOString();
  const name = `${createdAt.replace(/[-:.]/g, '')}-${header.id.slice(2, 10)}.jsonl`;
  return new Journal(join(folderOf(stateDir, header.plan.chainId), name), {
    type: 'plan',
    version: JOURNAL_VERSION,
    createdAt,
    ...header,
  });
}

function readJournal(path: string): Journal | undefined {
  const lines = (readIfPresent(path) ?? '').split('\n');
  // What follows the last line feed was never flushed whole, so nothing was done on the strength of
  // it.
  lines.pop();
  if (lines.length === 1 && jsonOrUndefined(lines[0] as string) === undefined) lines.pop();
  if (lines.length === 0) return undefined;
  const [headerJson, ...entriesJson] = lines.map(jsonOrUndefined);
  requireKnownVersion(path, (headerJson as Partial<Header> | undefined)?.version, JOURNAL_VERSION);
  const header = headerSchema.safeParse(fromVersion1(headerJson));
  const entries = entriesJson.map((json) => entrySchema.safeParse(json).data);
  // Junk at the end hides no payment: the chain is asked about every nonce that the journal cannot
  // account for.
  entries.length = entries.findLastIndex(isPresent) + 1;
  if (!header.success || entries.includes(undefined)) {
    const lineNumber = header.success ? entries.indexOf(undefined) + 2 : 1;
    throw new StuckFundsError(`${path} is damaged at line ${lineNumber}`, {
      why: 'Without it, what was already sent cannot be told, so nothing more is sent on this chain.',
      next: "Restore the file. Or check the signer's transactions on an explorer, and then move the file away.",
    });
  }
  const soundLines = lines.slice(0, entries.length + 1);
  const soundBytes = Buffer.byteLength(`${soundLines.join('\n')}\n`);
  return new Journal(path, header.data, entries as JournalEntry[], soundBytes);
}

/** A chain's journals, oldest first. */
export function readJournals(stateDir: string, chainId: number): Journal[] {
  const folder = folderOf(stateDir, chainId);
  let names: string[];
  try {
    names = readdirSync(folder);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return [];
    throw cannotWrite(folder, error);
  }
  const journalNames = names.filter((name) => name.endsWith('.jsonl')).sort();
  return journalNames.map((name) => readJournal(join(folder, name))).filter(isPresent);
}
