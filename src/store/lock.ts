import { readdirSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { cannotWrite, makeFolder } from './files';

export type Lock = { release(): void } | { heldBy: number };

const HEARTBEAT_MS = 5000;
/**
 * A holder on another machine cannot be asked, so it counts as dead after this long without a
 * heartbeat.
 */
const SILENCE_MS = 60_000;
const ATTEMPTS = 5;

let serial = 0;

/**
 * On Linux, when a process started; this tells it from a later one with the same id. Null for a
 * zombie, which has ended. Undefined where it cannot be read.
 */
function startOf(pid: number): string | null | undefined {
  if (process.platform !== 'linux') return undefined;
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
    // After the program's name, which is in brackets, the first field is the state and the
    // twentieth the start.
    const fields = stat.replace(/^.*\) /s, '').split(' ');
    return fields[0] === 'Z' ? null : fields[19];
  } catch {
    return undefined;
  }
}

function isAlive(path: string, name: string): boolean {
  const [, pid, start, host] = /^(\d+)-(\d+)-\d+@(.*)$/.exec(name) ?? [];
  if (!pid) return false;
  if (host !== encodeURIComponent(hostname())) {
    const lastHeartbeat = statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
    return Date.now() - lastHeartbeat < SILENCE_MS;
  }
  try {
    process.kill(Number(pid), 0);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ESRCH') return false;
  }
  const currentStart = startOf(Number(pid));
  return currentStart === undefined || currentStart === start;
}

/**
 * Each contender leaves a file named for its process and then looks for others. Of two that
 * overlap, at least one sees the other, and a dead one's file is just ignored, so there is no
 * takeover to race over.
 */
export async function takeLock(stateDir: string, name: string): Promise<Lock> {
  const folder = join(stateDir, 'locks', name);
  const start = startOf(process.pid) ?? 0;
  const ownFile = `${process.pid}-${start}-${serial}@${encodeURIComponent(hostname())}`;
  serial += 1;
  const path = join(folder, ownFile);
  for (let attempt = 1; ; attempt += 1) {
    let otherFiles: string[];
    try {
      makeFolder(folder);
      writeFileSync(path, '');
      otherFiles = readdirSync(folder).filter((file) => file !== ownFile);
    } catch (error) {
      throw cannotWrite(folder, error);
    }
    const rival = otherFiles.find((file) => isAlive(join(folder, file), file));
    if (!rival) {
      for (const file of otherFiles) rmSync(join(folder, file), { force: true });
      return hold(path);
    }
    rmSync(path, { force: true });
    if (attempt === ATTEMPTS) return { heldBy: Number.parseInt(rival, 10) };
    await sleep(10 + Math.random() * 60);
  }
}

function hold(path: string): Lock {
  const heartbeat = setInterval(() => {
    try {
      utimesSync(path, new Date(), new Date());
    } catch {
      // Only other machines read the heartbeat, and they wait a minute, so one may be missed.
    }
  }, HEARTBEAT_MS).unref();
  const release = (): void => {
    clearInterval(heartbeat);
    process.off('exit', release);
    rmSync(path, { force: true });
  };
  process.on('exit', release);
  return { release };
}
