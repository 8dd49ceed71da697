import { statSync } from 'node:fs';
import { join } from 'node:path';
import { keepSecret } from '../../model/utils/text';
import { MIB, readTextFile } from '../text-file';
import { MAX_TYPED_LENGTH, refusal } from '../typed-text';

/** In a config: `${NAME}`. */
export const VARIABLE_REFERENCE = /\$\{\s*([A-Za-z_]\w*)\s*\}/g;
/** In a .env file: `${NAME}`, `${NAME:-fallback}`, `${NAME-fallback}` or `$NAME`. */
const REFERENCE_IN_FILE = /\$\{(\w+)(?::?-([^}]*))?\}|\$(\w+)/g;
/** How many references in a row are followed. */
const MAX_DEPTH = 3;

/** The value of a variable that a config refers to. */
export type Variables = (name: string) => string | undefined;

function readEnvFile(path: string): NodeJS.Dict<string> {
  const stats = statSync(path, { throwIfNoEntry: false });
  // Python's virtual environments are often folders of this name.
  if (!stats || stats.isDirectory()) return {};
  // Node's own parser loses the variable that follows a line of spaces, or an empty value,
  // depending on its version.
  const { parse }: typeof import('dotenv') = require('dotenv');
  return parse(readTextFile(path, 'the file', MIB), { fast: true });
}

/** Values that refer to one another many times would multiply. */
function requireShort(name: string, value: string): string {
  if (value.length <= MAX_TYPED_LENGTH) return value;
  throw refusal('.env', `${name} is too long`, {
    why: `The limit is ${MAX_TYPED_LENGTH} characters, with the variables in it filled in.`,
    next: 'Check that its quotes are closed, and that it does not refer to itself.',
  });
}

/**
 * Looks in the environment, and then in the `.env` in `folder`. That file is read only for a
 * config's variables, so no private key is ever taken from it.
 */
export function variablesIn(env: NodeJS.ProcessEnv, folder: string | null): Variables {
  let inFile: NodeJS.Dict<string> | undefined;
  function read(name: string, depth: number): string | undefined {
    let value = Object.hasOwn(env, name) ? env[name] : undefined;
    if (!value?.trim() && folder !== null) {
      inFile ??= readEnvFile(join(folder, '.env'));
      // As in Foundry, a value there may refer to another.
      const fill = (whole: string, braced?: string, fallback?: string, bare?: string): string => {
        const referred = depth < MAX_DEPTH ? read(braced ?? bare ?? '', depth + 1) : undefined;
        return referred || (fallback ?? whole);
      };
      const written = Object.hasOwn(inFile, name) ? inFile[name] : undefined;
      if (written !== undefined) {
        const filled = requireShort(name, written).replace(REFERENCE_IN_FILE, fill);
        value = requireShort(name, filled);
      }
    }
    if (value && !URL.canParse(value)) keepSecret(value.trim());
    return value?.trim();
  }
  return (name) => read(name, 0);
}
