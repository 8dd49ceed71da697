// Finds and reads keystores and password files. People put secrets where paths belong, so errors
// quote with care.
import { existsSync, readdirSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { didYouMean } from '../../input/suggest';
import { MIB, readTextFile } from '../../input/text-file';
import { quoted } from '../../input/typed-text';
import { InputError } from '../../model/errors';
import { type Keystore, parseKeystore } from './format';

/** Most of a private key, the braces of a keystore's JSON, or the words of a seed phrase. */
const LIKE_A_SECRET = /[0-9a-f]{60}|[{}]|(\b[a-z]{3,8}\s+){11}/i;

const foundryFolder = (): string => join(homedir(), '.foundry', 'keystores');

export function readKeystore(path: string): Keystore {
  if (LIKE_A_SECRET.test(path) && !existsSync(path)) {
    throw new InputError('the keystore does not exist', {
      why: 'What was given looks like a key or the content of a file, so it is not shown.',
      next: "Give the file's path. A bare key goes in STUCK_FUNDS_PRIVATE_KEY, or is typed with --interactive.",
    });
  }
  return parseKeystore(readTextFile(path, 'keystore', MIB), `keystore ${path}`);
}

/** The names that `cast wallet list` shows. */
export function foundryAccounts(folder: string = foundryFolder()): string[] {
  try {
    return readdirSync(folder)
      .filter((name) => !name.startsWith('.'))
      .sort();
  } catch {
    return [];
  }
}

export function readFoundryKeystore(name: string, folder: string = foundryFolder()): Keystore {
  const names = foundryAccounts(folder);
  if (names.includes(name)) return readKeystore(join(folder, name));
  const otherwise =
    names.length > 0
      ? didYouMean(name, names)
      : 'Add one with cast wallet import, or use --keystore.';
  const isPath = /[\\/]/.test(name);
  throw new InputError(`${quoted(name)} is not the name of an account`, {
    why: `Accounts are the files in ${folder}.`,
    next: isPath ? 'Give a path with --keystore.' : otherwise,
  });
}

/**
 * The password as cast reads the file, without trailing whitespace, and as geth does, the whole
 * first line.
 */
export function readPasswordFile(path: string, source = 'the path'): string[] {
  if (!existsSync(path)) {
    throw new InputError('the password file does not exist', {
      why: `What ${source} gives is not shown, in case it is the password itself.`,
      next: 'Give the path of a file that holds the password.',
    });
  }
  const text = readTextFile(path, 'password file', 4096);
  return [text.trimEnd(), text.split('\n')[0] ?? ''];
}
