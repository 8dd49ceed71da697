import {
  accessSync,
  closeSync,
  constants,
  existsSync,
  fchmodSync,
  fsyncSync,
  mkdirSync,
  openSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { InputError, messageOf, StuckFundsError } from '../model/errors';

export function cannotWrite(path: string, cause: unknown): StuckFundsError {
  const isDiskFull = /ENOSPC|EDQUOT|EFBIG/.test(String((cause as NodeJS.ErrnoException).code));
  const explanation = isDiskFull
    ? { why: 'The disk is full.', next: 'Free some space, and run the command again.' }
    : { why: messageOf(cause), next: 'Check the path and its permissions.' };
  return new StuckFundsError(`cannot write ${path}`, { ...explanation, cause });
}

/**
 * Makes a folder and those above it. Node's `recursive` never returns where a file system answers
 * as /proc does.
 */
export function makeFolder(folder: string, mode?: number): void {
  if (existsSync(folder)) return;
  if (dirname(folder) !== folder) makeFolder(dirname(folder), mode);
  try {
    mkdirSync(folder, mode);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
  }
}

/** Checked before anything is sent, for a file that will be written halfway through. */
export function requireNewFile(path: string): void {
  if (existsSync(path)) {
    throw new InputError(`${path} already exists`, {
      why: 'It has been left as it is.',
      next: 'Give another name.',
    });
  }
  let folder = dirname(path);
  while (!existsSync(folder)) folder = dirname(folder);
  try {
    accessSync(`${folder}/.`, constants.W_OK);
  } catch (error) {
    throw cannotWrite(path, error);
  }
}

/**
 * Makes a new or renamed file survive a power cut. Windows cannot open a folder, and does not need
 * to.
 */
export function syncFolder(folder: string): void {
  if (process.platform === 'win32') return;
  const handle = openSync(folder, 'r');
  try {
    fsyncSync(handle);
  } finally {
    closeSync(handle);
  }
}

/** A reader sees the old content or the new, never a part. `durable` also flushes it to disk. */
export function writeAtomically(
  path: string,
  content: string | Iterable<string>,
  { durable = true, mode }: { durable?: boolean; mode?: number } = {},
): void {
  const draft = `${path}.${process.pid}.tmp`;
  try {
    makeFolder(dirname(path));
    const file = openSync(draft, 'w');
    try {
      if (mode !== undefined) fchmodSync(file, mode);
      const parts = typeof content === 'string' ? [content] : content;
      for (const part of parts) writeFileSync(file, part);
      if (durable) fsyncSync(file);
    } finally {
      closeSync(file);
    }
    renameSync(draft, path);
    if (durable) syncFolder(dirname(path));
  } catch (error) {
    try {
      rmSync(draft, { force: true });
    } catch {
      // The first error is the one to report.
    }
    throw cannotWrite(path, error);
  }
}

export function readIfPresent(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8');
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw new StuckFundsError(`cannot read ${path}`, {
      why: messageOf(error),
      next: 'Check its permissions.',
    });
  }
}

export function jsonOrUndefined(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

export function requireKnownVersion(
  path: string,
  fileVersion: unknown,
  latestVersion: number,
): void {
  if (typeof fileVersion === 'number' && fileVersion > latestVersion) {
    throw new StuckFundsError(`${path} was written by a later stuck-funds`, {
      why: `Its format is version ${fileVersion}, and this one reads up to ${latestVersion}.`,
      next: 'Upgrade stuck-funds.',
    });
  }
}

/**
 * The files are indented, so the first brace at the start of a line ends the document, whatever was
 * appended to it.
 */
function parseDocument(text: string): { version?: unknown } | null {
  try {
    return JSON.parse(text);
  } catch {
    return JSON.parse(text.slice(0, text.indexOf('\n}') + 2));
  }
}

/**
 * Reads a versioned JSON file that must not be lost: damage is an error, and the file is left as it
 * is.
 */
export function readStored<T>(
  path: string,
  version: number,
  check: (json: unknown) => T,
): T | undefined {
  const text = readIfPresent(path);
  if (text === undefined) return undefined;
  try {
    const json = parseDocument(text.replace(/^\uFEFF/, ''));
    requireKnownVersion(path, json?.version, version);
    return check(json);
  } catch (cause) {
    if (cause instanceof StuckFundsError) throw cause;
    throw new StuckFundsError(`${path} is damaged`, {
      why: 'It is not in the format that stuck-funds writes. It has been left as it is.',
      next: 'Restore it from a backup, or move it away to start afresh.',
      cause,
    });
  }
}
