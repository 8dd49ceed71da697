import { setTimeout as sleep } from 'node:timers/promises';
import { StuckFundsError } from '../model/errors';
import { takeLock } from '../store/lock';

const LOCK_PATIENCE_MS = 60_000;

/** An overlapping run waits its turn, and then finds little left to read. */
export async function whileLocked<T>(
  stateDir: string,
  name: string,
  work: () => Promise<T>,
): Promise<T> {
  const deadline = Date.now() + LOCK_PATIENCE_MS;
  while (true) {
    const lock = await takeLock(stateDir, name);
    if ('release' in lock) return work().finally(lock.release);
    if (Date.now() > deadline) {
      throw new StuckFundsError('another audit is still running', {
        why: `Process ${lock.heldBy} holds the lock.`,
        next: 'Let it finish; it reports what it finds.',
      });
    }
    await sleep(250);
  }
}
