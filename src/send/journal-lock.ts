import { randomBytes } from 'node:crypto';
import { type Chain, getBlock, getNonce, pin } from '../chain/chain';
import type { Address } from '../model/address';
import { StuckFundsError } from '../model/errors';
import { type Outcome, type Plan, subjectsOf } from '../model/plan';
import { isPresent } from '../model/utils/collections';
import { isScheduled, openRounds } from '../plan/through-admins/salting';
import { type Journal, newJournal } from '../store/journal';
import { takeLock } from '../store/lock';
import { outcomeOf, resultsInJournal, staysOpen } from './execute-plan';
import { genesisOf, journalsOf } from './journals';
import { pinMined } from './recovery/lagging-node';
import { forgetReorged } from './recovery/reorg';
import type { SessionOptions } from './session';
import { awaitedFile, findExecutions, refuseOverwriting } from './through-admins/exported-batches';
import { requireOurFile } from './through-admins/our-files';
import { isKnownToNode } from './transactions/wait-for-receipt';

/** How far back a finished plan is checked for a reorg. */
const REORG_DEPTH = 128;

function sharesSubject(plan: Plan, subjects: Address[]): boolean {
  if (subjects.length === 0) return subjectsOf(plan).length === 0;
  return subjectsOf(plan).some((subject) => subjects.includes(subject));
}

/**
 * An unfinished plan blocks the next one, with two exceptions. A plan that waits for a timelock, a
 * vote or the like blocks only plans for its own contract. A plan that waits only for its batch
 * file to be executed blocks none.
 */
function blocks(journal: Journal, nextSubjects: Address[]): boolean {
  if (journal.closed || awaitedFile(journal)) return false;
  const { plan } = journal.header;
  if (sharesSubject(plan, nextSubjects)) return true;
  const canWait = plan.steps.some(({ actor, wait }) => actor.kind !== 'key' || wait);
  if (!canWait) return true;
  // A step that is still planned, and has a transaction, is in flight.
  return resultsInJournal(journal).some(
    ({ status, transaction }) => status === 'planned' && transaction,
  );
}

/**
 * The sole right to send on one chain from one state folder, and the plans that are unfinished
 * there.
 */
export class JournalLock {
  private constructor(
    private readonly chain: Chain,
    private readonly stateDir: string,
    readonly journals: Journal[],
    readonly release: () => void,
  ) {}

  static async open(chain: Chain, stateDir: string): Promise<JournalLock> {
    const lock = await takeLock(stateDir, `send-${chain.id}`);
    if ('heldBy' in lock) {
      throw new StuckFundsError(`another run is sending on chain ${chain.id}`, {
        why: `Process ${lock.heldBy} holds the lock. Nothing was sent from here.`,
        next: 'Wait for it to end, and run the command again.',
      });
    }
    try {
      const journals = await journalsOf(chain, stateDir);
      const journalLock = new JournalLock(chain, stateDir, journals, lock.release);
      await journalLock.recordExecutions();
      return journalLock;
    } catch (error) {
      lock.release();
      throw error;
    }
  }

  /**
   * Notes what Safes have executed of the exported batches, and closes the plans that this
   * finishes.
   */
  private async recordExecutions(): Promise<void> {
    if (this.journals.every(({ closed }) => closed)) return;
    const executions = await findExecutions(await pin(this.chain), this.journals);
    for (const { journal, step, result } of executions) {
      journal.append({ type: 'result', step, phase: 'call', result });
    }
    for (const journal of new Set(executions.map((execution) => execution.journal))) {
      // A plan with a deployment or an upgrade stays open, since resuming it writes their records.
      if (journal.plan.steps.every(({ record }) => !record)) {
        this.close(journal, outcomeOf(journal));
      }
    }
  }

  /**
   * Unfinished plans that match, oldest first. The latest plan is opened again if a reorg has
   * undone part of it.
   */
  async unfinished(matches: (journal: Journal) => boolean = () => true): Promise<Journal[]> {
    const last = this.journals.at(-1);
    if (last?.closed && !last.abandoned && matches(last)) {
      const head = Number((await getBlock(this.chain, 'latest'))?.number);
      const isRecent = resultsInJournal(last).some(
        ({ block }) => block !== undefined && head - block < REORG_DEPTH,
      );
      if (isRecent) await forgetReorged({ chain: this.chain, journal: last });
    }
    return this.journals.filter((journal) => !journal.closed && matches(journal));
  }

  /** Throws if an unfinished plan blocks the next one. */
  refuseConflicts(next: Pick<Plan, 'subject' | 'parts'>): void {
    const blocking = this.journals.find((journal) => blocks(journal, subjectsOf(next)));
    if (!blocking) return;
    throw new StuckFundsError('an earlier plan is unfinished', {
      why: `${blocking.header.plan.title}, begun at ${blocking.header.createdAt}.`,
      next: 'Finish it with stuck-funds resume, or give it up with stuck-funds resume --abandon.',
    });
  }

  /**
   * Checked before anything is sent. `journal` is the plan that is to write the files, if it has
   * begun.
   */
  requireOwnFiles({ safeBatch, exportFile }: SessionOptions, journal?: Journal): void {
    const protectedJournals = this.journals.filter(
      (candidate) => candidate !== journal || !candidate.exportFile,
    );
    for (const path of [safeBatch, exportFile].filter(isPresent)) {
      refuseOverwriting(protectedJournals, path);
      requireOurFile(path);
    }
  }

  async begin(plan: Plan, intent: string, settings: SessionOptions): Promise<Journal> {
    this.refuseConflicts(plan);
    this.requireOwnFiles(settings);
    const { signer } = settings;
    const [genesis, nonce, rounds] = await Promise.all([
      genesisOf(this.chain),
      signer ? getNonce(this.chain, signer.address, plan.block) : 0,
      plan.steps.some(isScheduled)
        ? pinMined(this.chain, plan.block).then((at) => openRounds(at, plan.steps))
        : undefined,
    ]);
    const id = `0x${randomBytes(32).toString('hex')}`;
    return newJournal(this.stateDir, {
      id,
      intent,
      genesis,
      signer: signer?.address ?? null,
      nonce,
      rounds,
      plan,
    });
  }

  close(journal: Journal, outcome: Outcome): void {
    if (!journal.isOnDisk || staysOpen(outcome)) return;
    // A replay, and a nonce that had been used already, are done with nothing signed, and so may
    // have no entry yet.
    for (const [step, result] of outcome.results.entries()) {
      const task = { step, phase: 'call' };
      const hasNonce = outcome.plan.steps[step]?.nonce !== undefined;
      if (hasNonce && result.status === 'done' && !journal.stateOf(task).result) {
        journal.append({ type: 'result', ...task, result });
      }
    }
    journal.append({ type: 'closed' });
  }

  /** Gives a plan up, unless one of its transactions could still land. */
  async abandon(journal: Journal): Promise<void> {
    const undecided = journal.signed.filter((signed) => {
      const { result, attempts } = journal.stateOf(signed);
      return !result && attempts.includes(signed);
    });
    for (const signed of undecided) {
      const isNonceUsed = (await getNonce(this.chain, signed.from, 'latest')) > signed.nonce;
      if (isNonceUsed || !(await isKnownToNode(this.chain, [signed]))) continue;
      throw new StuckFundsError(`${signed.hash} is pending, and may still land`, {
        next: `Run stuck-funds resume, or cancel it by sending any transaction with nonce ${signed.nonce}.`,
      });
    }
    journal.append({ type: 'closed', abandoned: true });
  }
}
