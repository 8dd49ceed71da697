// A file is written over only if stuck-funds wrote it, and nothing in it would be lost.
import { existsSync, statSync } from 'node:fs';
import { propertyOf } from '../../input/json-file';
import { InputError } from '../../model/errors';
import { GENERATOR } from '../../store/export-format';
import { readIfPresent, requireNewFile } from '../../store/files';
import { BATCH_MARKER } from './safe-batch';

/** Undefined for a file that is missing, or is not JSON. */
export function readJsonIfAny(path: string): unknown {
  try {
    return JSON.parse(readIfPresent(path) ?? '');
  } catch {
    return undefined;
  }
}

function isOurs(json: unknown): boolean {
  if (propertyOf(json, 'generator') === GENERATOR) return true;
  const meta = propertyOf(json, 'meta');
  return (
    propertyOf(meta, 'checksum') !== undefined &&
    String(propertyOf(meta, 'description')).startsWith(BATCH_MARKER)
  );
}

/** Whether any of a file's Safe transactions, or of their approvals, has a `signature` field. */
function hasSignatures(json: unknown): boolean {
  return JSON.stringify(propertyOf(json, 'safeTransactions') ?? []).includes('"signature"');
}

/** `keepsSignatures`: the caller carries the file's signatures over into what it writes. */
export function requireOurFile(path: string, { keepsSignatures = false } = {}): void {
  if (!existsSync(path)) {
    requireNewFile(path);
    return;
  }
  const stats = statSync(path);
  const json = stats.isFile() ? readJsonIfAny(path) : undefined;
  const advice = {
    why: 'It has been left as it is, and nothing was sent.',
    next: 'Give another name, or move it away.',
  };
  const isEmpty = stats.isFile() && stats.size === 0;
  if (!isOurs(json) && !isEmpty) {
    throw new InputError(`${path} exists, and is no batch or export of stuck-funds`, advice);
  }
  if (!keepsSignatures && hasSignatures(json)) {
    throw new InputError(`${path} holds signatures of a Safe's owners`, advice);
  }
}
