import { InputError } from '../model/errors';
import { parseJson, propertyOf } from './json-file';
import { MIB, readTextFile } from './text-file';

const NEXT =
  "Give the file that a Safe's owner wrote with stuck-funds, or one from --export, unchanged.";

/** The JSON of a file for `sign`, and what `check` makes of it. */
export function readSignableFile<T>(
  path: string,
  schema: number,
  check: (json: unknown) => T | undefined,
): { json: object; file: T } {
  const json = parseJson(readTextFile(path, 'the file to sign', 64 * MIB), path);
  const version = propertyOf(json, 'schema');
  if (typeof version === 'number' && version > schema) {
    throw new InputError(`${path} was written by a later stuck-funds`, {
      next: 'Upgrade stuck-funds.',
    });
  }
  const file = version === schema ? check(json) : undefined;
  if (file) return { json: json as object, file };
  if (propertyOf(json, 'transactions') && propertyOf(json, 'meta')) {
    throw new InputError(`${path} is a batch for the Safe's Transaction Builder`, {
      why: 'It is signed there.',
      next: NEXT,
    });
  }
  if (propertyOf(json, 'stages') && !propertyOf(json, 'safeTransactions')) {
    throw new InputError(`${path} has no Safe transaction that can be signed now`, {
      next: 'Send its stages as they are written, or run stuck-funds resume where it was made.',
    });
  }
  throw new InputError(`${path} is not a file to sign`, {
    why: 'It is something else, or has been changed.',
    next: NEXT,
  });
}
