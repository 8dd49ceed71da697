import { statSync } from 'node:fs';
import { join } from 'node:path';
import { keepSecret } from '../../model/utils/text';
import { MIB, readTextFile } from '../text-file';

export const REFERENCE = /\$\{\s*([A-Za-z_]\w*)\s*\}/g;

/** The value of a variable that a config refers to. */
export type Variables = (name: string) => string | undefined;

function readEnvFile(path: string): NodeJS.Dict<string> {
  // Python's virtual environments are often folders of this name.
  if (statSync(path, { throwIfNoEntry: false })?.isDirectory() !== false) return {};
  // Node's own parser loses the variable that follows a line of spaces, or an empty value, depending on its version.
  const { parse }: typeof import('dotenv') = require('dotenv');
  return parse(readTextFile(path, 'the file', MIB), { fast: true });
}

/** The environment, and then the `.env` in `folder`. That file is read only for these, so no key is ever taken from it. */
export function variablesIn(env: NodeJS.ProcessEnv, folder: string | null): Variables {
  let inFile: NodeJS.Dict<string> | undefined;
  function read(name: string, depth: number): string | undefined {
    let value = Object.hasOwn(env, name) ? env[name] : undefined;
    if (!value?.trim() && folder !== null) {
      inFile ??= readEnvFile(join(folder, '.env'));
      // As in Foundry, a value there may refer to another.
      const fill = (whole: string, braced?: string, fallback?: string, bare?: string): string =>
        (depth < 3 && read(braced ?? bare ?? '', depth + 1)) || (fallback ?? whole);
      if (Object.hasOwn(inFile, name)) value = inFile[name]?.replace(/\$\{(\w+)(?::?-([^}]*))?\}|\$(\w+)/g, fill);
    }
    if (value && !URL.canParse(value)) keepSecret(value.trim());
    return value?.trim();
  }
  return (name) => read(name, 0);
}
