import { statSync } from 'node:fs';
import { join } from 'node:path';
import { keepSecret } from '../../model/utils/text';
import { MIB, readTextFile } from '../text-file';
import { MAX_TYPED_LENGTH, refusal } from '../typed-text';

export const REFERENCE = /\$\{\s*([A-Za-z_]\w*)\s*\}/g;
const REFERENCE_IN_FILE = /\$\{(\w+)(?::?-([^}]*))?\}|\$(\w+)/g;

/** The value of a variable that a config refers to. */
export type Variables = (name: string) => string | undefined;

function readEnvFile(path: string): NodeJS.Dict<string> {
  // Python's virtual environments are often folders of this name.
  if (statSync(path, { throwIfNoEntry: false })?.isDirectory() !== false) return {};
  // Node's own parser loses the variable that follows a line of spaces, or an empty value,
  // depending on its version.
  const { parse }: typeof import('dotenv') = require('dotenv');
  return parse(readTextFile(path, 'the file', MIB), { fast: true });
}

/** Values that refer to one another many times would multiply. */
function short(name: string, value: string): string {
  if (value.length <= MAX_TYPED_LENGTH) return value;
  throw refusal('.env', `${name} is too long`, {
    why: `The limit is ${MAX_TYPED_LENGTH} characters, with the variables in it filled in.`,
    next: 'Check that its quotes are closed, and that it does not refer to itself.',
  });
}

/**
 * The environment, and then the `.env` in `folder`. That file is read only for these, so no key is
 * ever taken from it.
 */
export function variablesIn(env: NodeJS.ProcessEnv, folder: string | null): Variables {
  let inFile: NodeJS.Dict<string> | undefined;
  function read(name: string, depth: number): string | undefined {
    let value = Object.hasOwn(env, name) ? env[name] : undefined;
    if (!value?.trim() && folder !== null) {
      inFile ??= readEnvFile(join(folder, '.env'));
      // As in Foundry, a value there may refer to another.
      const fill = (whole: string, braced?: string, fallback?: string, bare?: string): string =>
        (depth < 3 && read(braced ?? bare ?? '', depth + 1)) || (fallback ?? whole);
      const written = Object.hasOwn(inFile, name) ? inFile[name] : undefined;
      if (written !== undefined)
        value = short(name, short(name, written).replace(REFERENCE_IN_FILE, fill));
    }
    if (value && !URL.canParse(value)) keepSecret(value.trim());
    return value?.trim();
  }
  return (name) => read(name, 0);
}
